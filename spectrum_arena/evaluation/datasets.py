"""Recorded episodes, in a pickle-free file."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from spectrum_arena._support.errors import InputError, TooLargeError, whole_number
from spectrum_arena._support.files import PathLike
from spectrum_arena._support.generators import seeded_globally
from spectrum_arena._support.stored import read_archive, write_archive
from spectrum_arena.catalogue.loading import Source, load
from spectrum_arena.catalogue.model import interface_of, model_of
from spectrum_arena.catalogue.policies import PolicyLike, full_table, is_self
from spectrum_arena.envs import Interface, Scenario, seeds
from spectrum_arena.envs.lineup import MAX_EPISODES, batches, moves

MAX_BYTES = 2 << 30
_KIND = "spectrum-arena dataset"


@dataclass(frozen=True, eq=False)
class Dataset:
    """One row for each transition, in order of episode, seat and step.

    `seeds` holds each row's episode seed, which replays it in any view. `scenario` is a dict that
    `load` accepts. A transition is in `observations`, `actions`, `rewards`, `next_observations`,
    `terminated` and `truncated`, and `seats` says whose it is.
    """

    scenario: dict[str, Any]
    observations: np.ndarray
    actions: np.ndarray
    rewards: np.ndarray
    next_observations: np.ndarray
    terminated: np.ndarray
    truncated: np.ndarray
    seeds: np.ndarray
    seats: np.ndarray

    def check_fit(self, interface: Interface) -> None:
        if self.observations.shape[1:] != interface.observation_space.shape:
            raise InputError(
                f"the dataset was recorded on {self.scenario.get('name')}, whose observations "
                f"have shape {self.observations.shape[1:]}, not {interface.observation_space.shape}"
            )
        interface.checked(self.actions[:, None], len(self.actions), ["the dataset"])


_COLUMNS = [column.name for column in fields(Dataset)][1:]


def record(
    scenario: Source,
    policy: PolicyLike,
    out: PathLike,
    episodes: int = 100,
    seed: int = 0,
    opponents: PolicyLike = "expert",
) -> Dataset:
    """Write the first seat's transitions, or with `opponents="self"` every seat's, to a new file.

    The episodes are none that evaluation or training uses. `policy` plays the `scenario`, `seed`
    chooses the episodes, and `out` is the file.
    """
    scenario = load(scenario)
    require_new(out)
    with seeded_globally(whole_number("seed", seed, 0, seeds.MAX_CHOSEN)):
        dataset = collect(scenario, policy, episodes, seed, opponents)
    save(dataset, out)
    return dataset


def require_new(out: PathLike) -> None:
    if Path(out).exists():
        raise InputError(f"{out} already exists; choose another name")


def collect(
    scenario: Scenario, policy: PolicyLike, episodes: int, seed: int, opponents: PolicyLike
) -> Dataset:
    table = full_table(scenario, policy, opponents)
    interface = interface_of(scenario)
    seats = len(table) if is_self(opponents) else 1
    row_bytes = (
        8 * interface.observation_space.shape[0] + interface.blank_actions(1)[0, 0].nbytes + 26
    )
    episodes = whole_number("episodes", episodes, 1, MAX_EPISODES)
    first = seeds.recording(whole_number("seed", seed, 0, seeds.MAX_CHOSEN))
    parts, size = [], 0.0
    for world, start in batches(model_of(scenario).simulator, scenario, episodes, first):
        for observations, actions, step, live in moves(world, table, start):
            copy, seat = np.nonzero(live[:, None].repeat(seats, axis=1))
            by_seat = (observations, actions, step.rewards, step.observations)
            ends = (step.terminated[copy], step.truncated[copy])
            parts.append((*(array[copy, seat] for array in by_seat), *ends, start + copy, seat))
            # The first batch stands for all, so that too large a request fails early.
            size += (start == first) * len(copy) * row_bytes * episodes / world.copies
            if size > MAX_BYTES:
                raise TooLargeError(
                    "the dataset would pass the limit of 2 GiB; record fewer episodes"
                )
    columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
    order = np.lexsort((columns[-1], columns[-2]))
    arrays = {name: column[order] for name, column in zip(_COLUMNS, columns, strict=True)}
    return Dataset(scenario.model_dump(mode="json"), **arrays)


def save(dataset: Dataset, out: PathLike) -> None:
    arrays = {name: getattr(dataset, name) for name in _COLUMNS}
    write_archive(out, _KIND, {"scenario": dataset.scenario}, arrays)


def load_dataset(path: PathLike) -> Dataset:
    """The dataset that `record` wrote to `path`."""
    header, arrays = read_archive(Path(path), _KIND)
    lengths = {array.shape[:1] for array in arrays.values()}
    if set(arrays) != set(_COLUMNS) or len(lengths) != 1 or lengths <= {(), (0,)}:
        raise InputError(f"{path}: a dataset needs equally long arrays named {', '.join(_COLUMNS)}")
    if not np.isfinite(arrays["observations"]).all():
        raise InputError(f"{path}: the observations hold NaN or infinity")
    return Dataset(header.get("scenario", {}), **arrays)
