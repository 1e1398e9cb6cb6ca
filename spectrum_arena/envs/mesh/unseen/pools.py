"""The pools of networks and sessions: drawn from a seed, reduced to bottlenecks, and cached."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from spectrum_arena._support.cache import Arrays, cached
from spectrum_arena._support.progress import progress_bar
from spectrum_arena.envs.mesh.network.flows import Sessions
from spectrum_arena.envs.mesh.network.generators import grown_positions, random_sessions
from spectrum_arena.envs.mesh.network.graph import Network
from spectrum_arena.envs.mesh.network.supply import availability_quantile
from spectrum_arena.envs.mesh.unseen.bottlenecks import bottleneck_loads, routes_of
from spectrum_arena.envs.mesh.unseen.scenario import UnseenAdmissionScenario
from spectrum_arena.envs.scenario import Scenario


class Pool(NamedTuple):
    """Each array's first axis is the network, and its second the session."""

    rates: np.ndarray
    hops: np.ndarray
    loads: np.ndarray  # ticks on each bottleneck


def member(scenario: UnseenAdmissionScenario, index: int) -> tuple[Network, Sessions]:
    """Draw one network of the scenario's pool and its sessions, from a stream of their own."""
    place = (int(scenario.pool == "test"), index)
    rng = np.random.default_rng(np.random.SeedSequence(scenario.network_seed, spawn_key=place))
    keys = {"widths", "tx_range", "interference_range", "power", "gain", "exponent", "noise"}
    network = Network(
        grown_positions(scenario.routers, scenario.tx_range, rng),
        [range(scenario.bands)] * scenario.routers,
        **scenario.model_dump(include=keys),
    )
    rates = (scenario.min_rate, scenario.max_rate)
    return network, random_sessions(scenario.routers, scenario.sessions, *rates, rng)


def pool_for(scenario: UnseenAdmissionScenario) -> Pool:
    """Return the scenario's pool. Scenarios that differ only in what a pool ignores share it."""
    part = scenario.pool or "train"
    other_size = "train_networks" if part == "test" else "test_networks"
    ignored = {*Scenario.model_fields, "min_value", "max_value", other_size}
    settings = scenario.model_dump(exclude=ignored) | {"pool": part}
    return _pool(tuple(settings.items()))


@lru_cache(maxsize=8)
def _pool(settings: tuple[tuple[str, object], ...]) -> Pool:
    scenario = UnseenAdmissionScenario.model_construct(None, **dict(settings))
    return Pool(**cached("mesh-pool", settings, lambda: _build(scenario)))


def _build(scenario: UnseenAdmissionScenario) -> Arrays:
    size = scenario.test_networks if scenario.pool == "test" else scenario.train_networks
    shape = (size, scenario.sessions)
    loads = np.zeros((*shape, scenario.bottlenecks), np.int16)
    pool = Pool(np.zeros(shape), np.zeros(shape, np.int16), loads)
    scales = [scenario.availability] * scenario.bands
    megahertz = availability_quantile(scenario.confidence, scales, scenario.widths)
    with progress_bar(f"building the {scenario.pool} pool of networks", size, True, 2) as show:
        for index in range(size):
            network, sessions = member(scenario, index)
            uses = routes_of(network, sessions)
            pool.rates[index] = [session.rate for session in sessions]
            pool.hops[index] = uses.sum(axis=1)
            ticks = bottleneck_loads(network, sessions, uses, megahertz, scenario.bottlenecks)
            loads[index] = ticks.T
            show(index + 1)
    return pool._asdict()
