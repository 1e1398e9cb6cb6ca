"""Arguments that several commands take."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from spectrum_arena._registration import scenario_file
from spectrum_arena._support.errors import InputError, warn

if TYPE_CHECKING:
    from spectrum_arena.catalogue.policies import PolicyLike
    from spectrum_arena.envs import Scenario
    from spectrum_arena.train import Run


def _import_files(paths: list[Path] | None) -> list[Path]:
    from spectrum_arena._support.user_code import import_file

    for path in paths or ():
        import_file(path)
    return paths or []  # older versions of Typer fail on None


# The files are imported while the arguments are read, so a command has nothing left to do.
Imports = Annotated[
    list[Path] | None,
    Option(
        "--import",
        metavar="FILE",
        callback=_import_files,
        help="Run this Python file first, so that it can register your functions; repeatable.",
    ),
]
ScenarioName = Annotated[str, Argument(help="A built-in scenario's name, or a YAML file.")]
Target = Annotated[str, Argument(help="A run folder, a built-in scenario's name or a YAML file.")]
Assignments = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Override a setting of the scenario; repeatable."),
]
Vary = Annotated[
    list[str] | None,
    Option(
        "--vary",
        metavar="KEY=A,B,C",
        help="Give a setting each of several values; repeat it for every combination.",
    ),
]
Json = Annotated[bool, Option("--json", help="Print the data alone, as JSON.")]
Seed = Annotated[int, Option(help="The seed of the first episode.")]
Episodes = Annotated[int | None, Option(help="Episodes for each policy.  [default: by scenario]")]
PolicyName = Annotated[str | None, Option(help="A baseline's name, a run folder or a policy file.")]
Deterministic = Annotated[
    bool | None,
    Option(
        "--deterministic/--no-deterministic",
        help="Take the most likely action, or sample one.  [default: as the run was trained to]",
    ),
]
Track = Annotated[str | None, Option(help="control, compete or cooperate.")]
Opponents = Annotated[
    str | None,
    Option(
        help="Who fills the other seats: a baseline, a run folder, or 'self'.  [default: expert]"
    ),
]
SampleOpponents = Annotated[
    bool,
    Option("--sample-opponents", help="Make trained opponents sample their actions."),
]
Seat = Annotated[
    int | None, Option(help="The agent to play, counted from 0.  [default: the run's, or 0]")
]


def open_scenario(source: "str | Scenario", assignments: list[str] | None) -> "Scenario":
    from spectrum_arena._support.yaml_files import parse_assignments
    from spectrum_arena.catalogue import load

    return load(source, **parse_assignments(assignments or [], "--set"))


def parse_vary(assignments: list[str] | None) -> dict[str, list[Any]]:
    """Return assignments such as `["load=0.5,1", "seasons=[1,2],[1,3]"]` as each key's values.

    The values are YAML, and commas inside brackets or quotes don't divide them. A key that is
    missing or repeated, or that has no values or a repeated one, raises `InputError`.
    """
    from spectrum_arena._support.yaml_files import parse_yaml

    varied: dict[str, list[Any]] = {}
    for assignment in assignments or []:
        key, _, text = assignment.partition("=")
        key = key.strip().lower()
        if not key or not text.strip():
            raise InputError(f"--vary {assignment}: write it as key=a,b,c")
        if key in varied:
            raise InputError(f"--vary: {key} is given twice; list its values once, as {key}=a,b,c")
        values = parse_yaml(f"[{text}]", f"--vary {assignment}")
        if not isinstance(values, list):
            raise InputError(f"--vary {assignment}: its brackets don't match")
        for position, value in enumerate(values):
            if value in values[:position]:
                raise InputError(f"--vary {assignment}: the value {value!r} is given twice")
        varied[key] = values
    return varied


def episodes_for(scenario: "Scenario", episodes: int | None) -> int:
    from spectrum_arena.catalogue.model import tuned_recipe

    return tuned_recipe(scenario).episodes if episodes is None else episodes


def open_target(
    target: str, assignments: list[str] | None, opponents: str | None
) -> "tuple[Scenario, Run | None, str | Path]":
    """Return the scenario, the run if `target` is one, and the opponents, by default the run's."""
    from spectrum_arena.train import load_run
    from spectrum_arena.train.varying import spell_out

    if scenario_file(target) or not Path(target).is_dir():
        return open_scenario(target, assignments), None, opponents or "expert"
    run = load_run(target)
    if not run.finished:
        warn(f"{target} is unfinished, at step {run.steps:,} of {run.target_steps:,}")
    run.warn_if_code_changed()
    if run.vary:
        warn(f"{target} trained on other settings than its scenario's: {spell_out(run.vary)}")
    return open_scenario(run.scenario, assignments), run, opponents or run.opponent_source


def sampled_if(sample: bool, opponents: "PolicyLike") -> "PolicyLike":
    """Return the opponents, marked to sample their actions if the flag asks for that."""
    from spectrum_arena.agents.sampling import sampling

    return sampling(opponents) if sample else opponents
