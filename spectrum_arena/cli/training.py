"""The command that trains a learner."""

import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from spectrum_arena._support.errors import InputError
from spectrum_arena.cli import options
from spectrum_arena.cli.hints import command_hint

if TYPE_CHECKING:
    from spectrum_arena.train import Run


def train(
    scenario: Annotated[
        str | None, Argument(help="A scenario's name or YAML file; with --resume, a run folder.")
    ] = None,
    out: Annotated[Path | None, Option(help="The run folder.  [default: runs/NAME-SEED]")] = None,
    assignments: options.Assignments = None,
    algorithm: Annotated[
        str | None,
        Option("--algorithm", "--algo", help="ppo, maskable-ppo, mappo, a2c, dqn or sac."),
    ] = None,
    seed: Annotated[
        int | None, Option(help="Seeds the learner and its episodes.  [default: 0]")
    ] = None,
    steps: Annotated[int | None, Option(help="Agent steps in all.  [default: tuned]")] = None,
    opponents: Annotated[
        str | None,
        Option(
            help="A baseline or a run folder; 'self' for one shared policy; 'independent' for "
            "one in each seat; or 'population' for earlier policies (PSRO).  [default: expert]"
        ),
    ] = None,
    track: options.Track = None,
    recipe: Annotated[
        str | None,
        Option(help="A track's name, or 'short' for a run of few steps.  [default: the track's]"),
    ] = None,
    clone: Annotated[
        Path | None, Option(help="A dataset from `record`, or a local Minari id, to imitate first.")
    ] = None,
    hyper: Annotated[
        list[str] | None, Option(metavar="KEY=VALUE", help="Override a hyperparameter; repeatable.")
    ] = None,
    resume: Annotated[bool, Option("--resume", help="Continue an interrupted run.")] = False,
    tensorboard: Annotated[
        bool | None,
        Option(help="Log into the run folder for TensorBoard.  [default: if the run did before]"),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Train with Stable-Baselines3 and write a run folder."""
    from spectrum_arena._support.yaml_files import parse_assignments
    from spectrum_arena.catalogue import scenarios
    from spectrum_arena.cli.output import print_findings, print_json
    from spectrum_arena.train import runs, training

    if resume and out is None and scenario:
        is_folder = Path(scenario).is_dir() and scenario not in scenarios()
        if is_folder or runs.is_run(scenario):
            out, scenario = Path(scenario), None
    loaded = options.open_scenario(scenario, assignments) if scenario else None
    if out is None and loaded is not None:
        task = f"{loaded.name}-{track}" if track else loaded.name
        out = Path("runs") / re.sub(r"[^\w-]+", "_", f"{task}-{seed or 0}")
    if out is None or (loaded is None and not resume):
        raise InputError("name a scenario to train on, or a run folder to --resume")
    settings = training.with_recipe_name(parse_assignments(hyper or [], "--hyper"), recipe)
    try:
        if loaded is None or (resume and not runs.was_killed_at_start(out)):
            earlier = runs.load_run(out)
            chosen = loaded or options.open_scenario(earlier.scenario, assignments)
            merged = earlier.settings | settings
            if runs.scenario_files(chosen) != runs.scenario_files(earlier.scenario):
                _require_same(earlier, scenario=chosen)
            _require_same(earlier, algorithm=algorithm, seed=seed, settings=merged, track=track)
            _require_same(earlier, cloned_from=clone and training.dataset_name(clone))
            if earlier.opponents != runs.OPPONENTS or not Path(opponents or ".").exists():
                _require_same(earlier, opponents=opponents)
            run = training.resume(out, steps=steps, progress=True, tensorboard=tensorboard)
        else:
            run = training.train(
                loaded,
                out,
                algorithm=algorithm,
                seed=seed or 0,
                steps=steps,
                opponents=opponents,
                track=track,
                settings=settings,
                clone=clone,
                progress=True,
                tensorboard=bool(tensorboard),
            )
    except KeyboardInterrupt:
        if runs.is_run(out):
            hint = command_hint("train --resume", out)
            print(f"Stopped at a checkpoint. Continue with: {hint}", file=sys.stderr)
        raise Exit(130) from None
    if as_json:
        print_json({"folder": run.folder, "scenario": run.scenario.name, **run.record()})
    else:
        hint = command_hint("evaluate", out)
        print_findings({"steps": run.steps, "seconds": round(run.seconds), "next": hint})


def _require_same(run: "Run", **given: Any) -> None:
    for name, value in given.items():
        if value is not None and value != getattr(run, name):
            raise InputError(
                f"{run.folder} was started with other {name}; resume it as it was, or start anew"
            )
