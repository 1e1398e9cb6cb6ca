"""Recorded episodes as local Minari datasets. Nothing here uses the network."""

import os
import re
import shutil
import warnings
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec

from spectrum_arena._support.errors import InputError, require_extra
from spectrum_arena._support.files import PathLike, write_files
from spectrum_arena._version import __version__
from spectrum_arena.agents.network import StoredPolicy, policy_files
from spectrum_arena.catalogue.environments import gym_env
from spectrum_arena.catalogue.loading import Source, load, load_relative
from spectrum_arena.catalogue.model import interface_of
from spectrum_arena.catalogue.policies import PolicyLike, is_baseline, is_self, profile
from spectrum_arena.envs import Scenario
from spectrum_arena.evaluation.datasets import Dataset, collect, require_new, save

__all__ = ["load_minari", "record_minari"]

_ID = re.compile(r"([\w-]{2,}/)*[\w-]+-v\d+")
_FILES, _OPPONENTS = "spectrum-arena", "opponents"  # folders inside the dataset's


def record_minari(
    scenario: Source,
    policy: PolicyLike,
    dataset_id: str,
    episodes: int = 100,
    seed: int = 0,
    opponents: PolicyLike = "expert",
    out: PathLike | None = None,
) -> Any:
    """`record`, into a new `minari.MinariDataset`, and into the file `out` too if that is given.

    Minari has one agent, so the dataset holds the first seat even with `opponents="self"`. It keeps
    copies of the scenario's data and of trained opponents, for `recover_environment`. `dataset_id`
    names it. `policy`, `episodes` and `seed` are as for `record`.
    """
    folder, scenario = _folder_of(dataset_id), load(scenario)
    _require_unused(dataset_id)
    if out is not None:
        require_new(out)
    spec, files = _environment(scenario, policy if is_self(opponents) else opponents, dataset_id)
    dataset = collect(scenario, policy, episodes, seed, opponents)
    _require_unused(dataset_id)  # another recording may have ended meanwhile
    try:
        written = _create(dataset_id, dataset, scenario, policy, spec)
        write_files(folder / _FILES, files)
        if out is not None:
            save(dataset, out)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)  # half a dataset would block its id
        raise
    return written


def load_minari(dataset_id: str) -> Dataset:
    """The local Minari `dataset_id` as our `Dataset`. An episode without a seed gets -1."""
    folder = _folder_of(dataset_id)
    import minari

    if not (folder / "data").is_dir():
        raise InputError(f"{dataset_id}: no such file, and no Minari dataset at {folder}")
    try:
        stored = minari.load_dataset(dataset_id, download=False)
        episodes = list(stored.iterate_episodes())
        facts = list(stored.storage.get_episode_metadata(stored.episode_indices))
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"{dataset_id}: Minari can't read this dataset ({error})") from None
    if not episodes:
        raise InputError(f"{dataset_id}: the dataset has no episodes")
    if not all(
        isinstance(each, np.ndarray) for each in (episodes[0].observations, episodes[0].actions)
    ):
        raise InputError(f"{dataset_id}: observations and actions must be arrays, as ours are")
    parts = [
        (
            *(each.observations[:-1], each.actions, each.rewards, each.observations[1:]),
            *(each.terminations, each.truncations),
            *(np.full(len(each), seed), np.zeros(len(each), int)),
        )
        for each, seed in zip(episodes, _seeds(facts), strict=True)
    ]
    known = stored.env_spec.kwargs.get("scenario") if stored.env_spec else None
    scenario = known if isinstance(known, dict) else {"name": known or dataset_id}
    dataset = Dataset(scenario, *(np.concatenate(column) for column in zip(*parts, strict=True)))
    if not np.isfinite(dataset.observations).all():
        raise InputError(f"{dataset_id}: the observations hold NaN or infinity")
    return dataset


def _seeds(facts: list[dict[str, Any]]) -> np.ndarray:
    """In one type that holds them exactly. Minari draws 64 bits, and NumPy would mix to floats."""
    seeds = [-1 if fact.get("seed") is None else int(fact["seed"]) for fact in facts]
    if max(seeds) >= 2**63 and min(seeds) >= 0:
        return np.array(seeds, np.uint64)
    return np.array([seed if seed < 2**63 else -1 for seed in seeds], np.int64)


def is_minari_id(source: PathLike) -> bool:
    """A file of that name comes first."""
    return not Path(source).is_file() and _ID.fullmatch(Path(source).as_posix()) is not None


def env_with_files(
    dataset_id: str, scenario: dict[str, Any], opponents: Any, **options: Any
) -> gymnasium.Env:
    """The entry point that datasets with files of their own have stored. Keep its name."""
    home = _folder_of(dataset_id) / _FILES
    others = home / _OPPONENTS if opponents == _OPPONENTS else opponents
    return gym_env(load_relative(scenario, {}, home), others, **options)


env_with_files.metadata = gym_env.metadata  # type: ignore[attr-defined]


def _folder_of(dataset_id: str) -> Path:
    require_extra("minari", "minari", "h5py")
    from minari.storage import get_dataset_path

    if not isinstance(dataset_id, str) or not _ID.fullmatch(dataset_id):
        raise InputError(f"{dataset_id!r} is no Minari id; write one like arena/expert-v0")
    return get_dataset_path(dataset_id)


def _require_unused(dataset_id: str) -> None:
    if (folder := _folder_of(dataset_id)).exists():
        raise InputError(f"{dataset_id} already exists, at {folder}; choose another id or version")


def _environment(
    scenario: Scenario, opponents: PolicyLike, dataset_id: str
) -> tuple[EnvSpec, dict[str, bytes]]:
    """A spec in plain JSON, and the files that it needs."""
    portable, files = scenario.portable()
    document = portable.model_dump(mode="json")
    document |= {key: path.as_posix() for key, path in portable.data_files.items()}
    names = opponents if isinstance(opponents, list | tuple) else [opponents]
    if len(interface_of(scenario).agents) == 1:
        opponents = "expert"  # who has no seat
    elif not all(is_baseline(scenario, name) for name in names):
        table = profile(scenario, opponents)
        if not all(isinstance(each, StoredPolicy) for each in table):
            raise InputError(
                "a Minari dataset can keep baselines' names or trained policies as opponents, "
                "and not a mixture or your own objects; record to a file instead"
            )
        files, opponents = files | policy_files(table, _OPPONENTS), _OPPONENTS
    name = re.sub(r"[^\w-]", "_", scenario.name) or "_"
    arguments = {"scenario": document, "opponents": opponents}
    if not files:
        return EnvSpec(name, "spectrum_arena.catalogue:gym_env", kwargs=arguments), files
    arguments["dataset_id"] = dataset_id
    return EnvSpec(name, f"{__name__}:env_with_files", kwargs=arguments), files


def _create(
    dataset_id: str, dataset: Dataset, scenario: Scenario, policy: PolicyLike, spec: EnvSpec
) -> Any:
    import minari
    from minari.data_collector import EpisodeBuffer

    rows = np.flatnonzero(dataset.seats == 0)
    buffers = [
        EpisodeBuffer(
            seed=int(dataset.seeds[steps[0]]),
            observations=np.vstack(
                [dataset.observations[steps], dataset.next_observations[steps[-1]]]
            ),
            actions=dataset.actions[steps],
            rewards=dataset.rewards[steps],
            terminations=dataset.terminated[steps],
            truncations=dataset.truncated[steps],
            infos={},
        )
        for steps in np.split(rows, np.flatnonzero(np.diff(dataset.seeds[rows])) + 1)
    ]
    player = Path(policy).name if isinstance(policy, str | os.PathLike) else type(policy).__name__
    # Only a description: ours would add its limit to the spec, and so be recovered inside a
    # `TimeLimit`, which calls an episode truncated even if it terminates at its last step.
    env: gymnasium.Env = gymnasium.Env()
    interface, env.spec = interface_of(scenario), spec
    env.observation_space, env.action_space = interface.observation_space, interface.action_space
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"`\w+` is set to None")  # an author, and the like
        return minari.create_dataset_from_buffers(
            dataset_id,
            buffers,
            env,
            algorithm_name=player,
            description=f"{player} in the first seat of {scenario.name}",
            requirements=[f"spectrum-arena>={__version__}"],
        )
