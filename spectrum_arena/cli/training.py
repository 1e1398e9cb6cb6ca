"""The command that trains a learner."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from spectrum_arena.cli import options
from spectrum_arena.cli.hints import command_hint


def train(
    scenario: Annotated[
        str | None, Argument(help="A scenario's name or YAML file; with --resume, a run folder.")
    ] = None,
    out: Annotated[Path | None, Option(help="The run folder.  [default: runs/NAME-SEED]")] = None,
    assignments: options.Assignments = None,
    vary: options.Vary = None,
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
    sample_opponents: options.SampleOpponents = False,
    seat: options.Seat = None,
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
    imports: options.Imports = None,
    as_json: options.Json = False,
) -> None:
    """Train with Stable-Baselines3 and write a run folder."""
    from spectrum_arena._support.yaml_files import parse_assignments
    from spectrum_arena.cli.output import print_findings, print_json
    from spectrum_arena.train.request import TrainingRequest
    from spectrum_arena.train.runs import is_run

    request = TrainingRequest(
        source=scenario,
        changes=parse_assignments(assignments or [], "--set"),
        out=out,
        resume=resume,
        algorithm=algorithm,
        seed=seed,
        steps=steps,
        opponents=opponents,
        sample_opponents=sample_opponents,
        seat=seat,
        track=track,
        recipe=recipe,
        settings=parse_assignments(hyper or [], "--hyper"),
        vary=options.parse_vary(vary),
        clone=clone,
        tensorboard=tensorboard,
    )
    loaded, folder = request.locate()
    try:
        run = request.carry_out(loaded, folder)
    except KeyboardInterrupt:
        if is_run(folder):
            hint = command_hint("train --resume", folder)
            print(f"Stopped at a checkpoint. Continue with: {hint}", file=sys.stderr)
        raise Exit(130) from None
    if as_json:
        print_json({"folder": run.folder, "scenario": run.scenario.name, **run.record()})
    else:
        hint = command_hint("evaluate", folder)
        print_findings({"steps": run.steps, "seconds": round(run.seconds), "next": hint})
