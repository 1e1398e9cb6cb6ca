"""What a version of the suite fixes: scenarios, seeds, episodes, opponents and our PPO's runs.

Each of its scenarios has a folder `suite-VERSION/NAME` in its model's catalogue folder.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from spectrum_arena._support.errors import InputError
from spectrum_arena._support.yaml_files import read_yaml
from spectrum_arena.baselines.generic import Constant
from spectrum_arena.catalogue import pretrained
from spectrum_arena.catalogue.loading import Source, load
from spectrum_arena.catalogue.model import interface_of, tuned_recipe
from spectrum_arena.catalogue.policies import SELF, PolicyLike
from spectrum_arena.envs import Scenario

NEWEST = 1
FIRST_SEED = 1_000_000  # of the episodes; far from those on which anything was chosen
EXPERTS, HELD_OUT = "experts", "held-out"
_CATALOGUE = Path(pretrained.__file__).parent
_OTHERS_HELD_OUT = ("naive", "simple")  # for a scenario outside the suite


@dataclass(frozen=True)
class Task:
    """`held_out` names each opponent: a baseline, a constant action, or a file in the folder."""

    scenario: Scenario
    episodes: int
    held_out: tuple[tuple[str, str | int], ...] = ()
    home: str | None = None  # within the catalogue, since a worker has a copy of its own

    def opponents(self) -> dict[str, PolicyLike]:
        interface = interface_of(self.scenario)
        found: dict[str, PolicyLike] = {EXPERTS: "expert"}
        for name, source in self.held_out:
            if not isinstance(source, str):
                found[f"{HELD_OUT}: {name}"] = Constant(interface, source)
            else:
                stored = source.endswith(".npz")
                found[f"{HELD_OUT}: {name}"] = (
                    _CATALOGUE / f"{self.home}/{source}" if stored else source
                )
        return found | ({SELF: SELF} if len(interface.agents) > 1 else {})

    def ppo_files(self) -> list[Path]:
        if self.home is not None:
            return sorted((_CATALOGUE / self.home).glob("ppo-*.npz"))
        shipped = pretrained.file_for(self.scenario.name)
        return [shipped] if shipped and pretrained.fits(self.scenario, "pretrained") else []


@dataclass(frozen=True)
class Suite:
    version: int
    tasks: tuple[Task, ...]
    quick: bool
    is_whole: bool

    @property
    def exact_quarters(self) -> bool:
        """Suite 1 fixed an IQM of exactly the middle half, where the usual one rounds."""
        return self.is_whole and self.version == 1

    @property
    def iqm_definition(self) -> str:
        if self.exact_quarters:
            return "the mean of exactly the middle half of the scores"
        return "the mean of the scores without the lowest and highest quarter, rounded down"

    @property
    def label(self) -> str:
        label = (
            f"suite {self.version}" if self.is_whole else "own choice of scenarios, not the suite"
        )
        return f"{label}, quick smoke test: not for publication" if self.quick else label


def open_suite(version: int, quick: bool, scenarios: Sequence[Source] | None) -> Suite:
    homes = {home.name: home for home in _CATALOGUE.glob(f"*/suite-{int(version)}/*/")}
    if not homes:
        raise InputError(f"there is no suite {version}; this release has versions 1 to {NEWEST}")
    tasks = [_task(load(source), homes, quick) for source in scenarios or sorted(homes)]
    names = [task.scenario.name for task in tasks]
    if len(set(names)) < len(names):
        raise InputError(f"two scenarios have one name, among {', '.join(names)}")
    is_whole = set(names) == set(homes) and all(task.home for task in tasks)
    return Suite(version, tuple(tasks), quick, is_whole)


def _task(scenario: Scenario, homes: dict[str, Path], quick: bool) -> Task:
    if scenario.name in homes and scenario == load(scenario.name):
        fixed = read_yaml(homes[scenario.name] / "task.yaml")
        return Task(
            scenario,
            fixed["quick_episodes" if quick else "episodes"],
            tuple(fixed.get("held_out", {}).items()),
            homes[scenario.name].relative_to(_CATALOGUE).as_posix(),
        )
    episodes = tuned_recipe(scenario).episodes
    rivals = _OTHERS_HELD_OUT if len(interface_of(scenario).agents) > 1 else ()
    return Task(
        scenario,
        max(episodes // 20, 4) if quick else episodes,
        tuple(zip(rivals, rivals, strict=True)),
    )
