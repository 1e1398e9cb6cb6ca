"""Finds the installed models and their scenarios, and registers ids, without importing a model.

A model is an entry point in the group below. Its scenarios and weights lie in `scenarios/` and
`pretrained/`, beside the module that the entry point names.
"""

from collections.abc import Iterator
from importlib.metadata import EntryPoint, PathDistribution, entry_points
from importlib.util import find_spec
from pathlib import Path

import gymnasium
import pettingzoo
from gymnasium.envs.registration import WrapperSpec

GROUP = "spectrum_arena.models"
MODELS: dict[str, EntryPoint] = {}
SCENARIOS: dict[str, Path] = {}
_FACTORIES = "spectrum_arena.catalogue"
# Our ids' `max_episode_steps`, past any real one. With None, `make` would treat -1 as not given.
LIMIT_NOT_GIVEN = 1_000_000_001


class _ForMakeAlone(tuple[WrapperSpec, ...]):
    """Wrappers that `make` applies, and `make_vec` doesn't count.

    `make` tells its limit only to the wrappers of a spec, yet `make_vec` refuses a spec that has
    any. It hands the limit to the vector entry point itself, so it has no need of ours.
    """

    def __len__(self) -> int:
        return 0


_TAKE_LIMIT = WrapperSpec("take_time_limit", "spectrum_arena.envs.views.gym:take_time_limit", {})


def register_ids() -> None:
    for entry in _entries():
        if MODELS.setdefault(entry.name, entry).value != entry.value:
            _skip(f"the model {entry.name} in {entry.value}", "another has its name")
        elif (folder := _folder_of(entry.value.partition(":")[0].strip())) is None:
            _skip(f"the scenarios of {entry.name}", f"{entry.value} is not installed")
        else:
            for path in sorted(folder.glob("scenarios/*.yaml")):
                _register(path)


def scenario_file(name: str) -> Path | None:
    """Return an installed scenario's file, from its name or its id."""
    return SCENARIOS.get(name) or SCENARIOS.get(
        name.removeprefix(f"{__package__}:").removesuffix("-v0")
    )


def shipped_file(scenario: str, folder: str, suffix: str) -> Path | None:
    """Return where a model keeps something of a scenario, whether or not it is there."""
    path = SCENARIOS.get(scenario)
    return path and path.parents[1] / folder / f"{scenario}{suffix}"


def _entries() -> Iterator[EntryPoint]:
    """Yield every model's entry point. Ours come first, and need no install."""
    for declared in sorted(Path(__file__).parent.glob("catalogue/*/entry_points.txt")):
        yield from PathDistribution(declared.parent).entry_points
    yield from entry_points(group=GROUP)


def _folder_of(module: str) -> Path | None:
    top, *inner = module.split(".")
    spec = find_spec(top)  # of a dotted name, this would import the packages above
    if spec is None:
        return None
    for root in spec.submodule_search_locations or ():
        path = Path(root, *inner)
        if path.is_dir() or path.with_suffix(".py").is_file():
            return path if path.is_dir() else path.parent
    return Path(spec.origin).parent if spec.origin and not inner else None


def _register(path: Path) -> None:
    env_id = f"{path.stem}-v0"
    kwargs = {"scenario": path.stem}
    if path.stem in SCENARIOS:
        if SCENARIOS[path.stem] != path:
            _skip(str(path), "another scenario has its name")
        return
    try:
        gymnasium.register(
            env_id,
            entry_point=f"{_FACTORIES}:gym_env",
            vector_entry_point=f"{_FACTORIES}:vector_env",
            kwargs=kwargs,
            max_episode_steps=LIMIT_NOT_GIVEN,
            additional_wrappers=_ForMakeAlone([_TAKE_LIMIT]),
        )
    except gymnasium.error.Error as error:
        _skip(str(path), str(error))
        return
    pettingzoo.register("aec", env_id, f"{_FACTORIES}:env", kwargs=kwargs)
    pettingzoo.register("parallel", env_id, f"{_FACTORIES}:parallel_env", kwargs=kwargs)
    SCENARIOS[path.stem] = path


def _skip(what: str, cause: str) -> None:
    """Warn and go on, since another package's fault must not stop ours from importing."""
    from spectrum_arena._support.errors import warn

    warn(f"left out {what}, as {cause}")
