"""Policies seated at a simulator, and whole episodes played by them."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from spectrum_arena._support.errors import InputError, warn, whole_number
from spectrum_arena._support.estimates import Estimate, estimate
from spectrum_arena._support.generators import seeded_globally
from spectrum_arena.envs.interface import Interface, action_shape
from spectrum_arena.envs.policy import Context, Policy, Predictor, ask, check_fit
from spectrum_arena.envs.scenario import Scenario
from spectrum_arena.envs.simulator import Ratios, Seed, Simulator, Step, Totals, open_seats

MAX_EPISODES = 1_000_000
_BATCH_VALUES = 1_000_000  # observed values a step; more copies than this gain no speed
Watch = Callable[[np.ndarray, np.ndarray], None]  # is shown each step's observations and actions


def places_of(seats: Sequence[int]) -> slice | list[int]:
    """As an index. Seats in a row get a slice, which NumPy reads several times faster."""
    in_a_row = seats[-1] - seats[0] == len(seats) - 1
    return slice(seats[0], seats[-1] + 1) if in_a_row else list(seats)


class _SeatedPolicy:
    """One policy, the seats that it fills, and what it remembers of each copy."""

    def __init__(self, simulator: Simulator, policy: Predictor, seats: list[int]) -> None:
        policy = check_fit(policy, simulator.interface)
        home = getattr(policy, "own_seat", None)
        if simulator.interface.seats_differ and home is not None and seats != [home]:
            warn(
                f"a policy trained only in seat {home} is playing another, and here seats differ; "
                "train it with opponents 'self' or 'independent'"
            )
        self.policy: Any = policy
        self.seats = np.array(seats)
        self.places = places_of(seats)
        self.names = [simulator.interface.agents[seat] for seat in seats]
        rows = simulator.copies * len(seats)
        memory = np.zeros((rows, policy.memory_size if isinstance(policy, Policy) else 0))
        self.context = Context(np.zeros(rows, np.uint64), memory)
        self.state: Any = None
        space = simulator.interface.action_space
        self._shape = (simulator.copies, len(seats), *action_shape(space))
        self._dtype, self._is_ours = space.dtype, isinstance(policy, Policy)

    def act(self, simulator: Simulator) -> np.ndarray:
        """As (copies, seats, ...)."""
        interface, policy, context = simulator.interface, self.policy, self.context
        seen = simulator.observations.take(self.seats, axis=1)
        rows = seen.reshape(-1, seen.shape[-1])
        if self._is_ours:
            keys, memory = simulator.episode_keys, context.memory
            open_seats(keys, simulator.steps, self.seats, context.streams, memory)
            actions = policy.act(rows, context)
        else:
            starts = (simulator.steps == 0).repeat(len(self.seats))
            actions, self.state = ask(policy, interface, rows, self.state, starts)
        actions = interface.shaped(actions, (len(rows),), self.names).reshape(self._shape)
        if actions.dtype == self._dtype:  # nothing is lost on the way to the simulator's check
            return actions
        return interface.checked(actions, simulator.copies, self.names)


class Lineup:
    """A policy for each seat, or None where the caller acts. Each policy is asked once a step."""

    def __init__(self, simulator: Simulator, policies: Sequence[Predictor | None]) -> None:
        if len(policies) != len(simulator.interface.agents):
            raise InputError(
                f"expected {len(simulator.interface.agents)} policies, one for each seat, "
                f"got {len(policies)}"
            )
        self._simulator, self._blank = (
            simulator,
            simulator.interface.blank_actions(simulator.copies),
        )
        distinct = {id(policy): policy for policy in policies if policy is not None}
        self._seated = [
            _SeatedPolicy(
                simulator, policy, [seat for seat, each in enumerate(policies) if each is policy]
            )
            for policy in distinct.values()
        ]

    def actions(self) -> np.ndarray:
        actions = self._blank.copy()
        for seated in self._seated:
            actions[:, seated.places] = seated.act(self._simulator)
        return actions


class Move(NamedTuple):
    """One step of a batch of episodes. Only the copies that `live` marks were still playing."""

    observations: np.ndarray
    actions: np.ndarray
    step: Step
    live: np.ndarray


def moves(simulator: Simulator, policies: Sequence[Predictor], seed: Seed) -> Iterator[Move]:
    """Play one episode in each copy."""
    lineup = Lineup(simulator, policies)
    live = np.ones(simulator.copies, bool)
    simulator.reset(seed)
    while live.any():
        observations, actions = simulator.observations, lineup.actions()
        step = simulator.step(actions)
        yield Move(observations, actions, step, live)
        live = live & ~(step.terminated | step.truncated)


def batch_size(interface: Interface) -> int:
    values = len(interface.agents) * interface.observation_space.shape[0]
    return min(max(_BATCH_VALUES // values, 1), 2048)


def batches(
    kind: type[Simulator], scenario: Scenario, episodes: int, seed: int
) -> Iterator[tuple[Simulator, int]]:
    """Simulators and first seeds that together cover the seeds `seed` to `seed + episodes - 1`."""
    episodes = whole_number("episodes", episodes, 1, MAX_EPISODES)
    size = batch_size(kind.interface_for(scenario))
    for first in range(0, episodes, size):
        yield kind(scenario, min(size, episodes - first)), seed + first


class Episodes(NamedTuple):
    """Each episode's return to each agent, and its part in each of the model's metrics."""

    returns: np.ndarray
    ratios: Ratios

    @property
    def metrics(self) -> dict[str, Estimate]:
        """The model's metrics over all the episodes."""
        return {name: estimate(*ratio) for name, ratio in self.ratios.items()}


def play(
    kind: type[Simulator],
    scenario: Scenario,
    policies: Sequence[Predictor],
    episodes: int,
    seed: int,
    judged: slice = slice(None),
    watch: Watch | None = None,
) -> Episodes:
    """Play one episode for each seed from `seed` on; `judged` selects the seats under test."""
    returns, parts = [], []
    for simulator, first_seed in batches(kind, scenario, episodes, seed):
        with seeded_globally(first_seed):
            batch_returns, totals = sum_up(simulator, policies, first_seed, watch)
        returns.append(batch_returns)
        parts.append(totals)
    totals = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    return Episodes(np.concatenate(returns), simulator.metrics(totals, judged))


def sum_up(
    simulator: Simulator, policies: Sequence[Predictor], seed: Seed, watch: Watch | None = None
) -> tuple[np.ndarray, Totals]:
    infos, last = simulator.blank_infos(), simulator.blank_infos()
    returns, rewards, steps = np.zeros((3, *infos.shape[:2]))
    for index, move in enumerate(moves(simulator, policies, seed)):
        if watch is not None:
            watch(move.observations, move.actions)
        live = move.live[:, None]
        np.add(returns, move.step.rewards, out=returns, where=live)
        if index >= simulator.warm_up:
            np.add(rewards, move.step.rewards, out=rewards, where=live)
            np.add(infos, move.step.infos, out=infos, where=live[..., None])
            np.copyto(last, move.step.infos, where=live[..., None])
            steps += live
    totals = {"reward": rewards, "steps": steps}
    for column, key in enumerate(simulator.interface.info_keys):
        totals |= {key: infos[..., column], f"last_{key}": last[..., column]}
    return returns, totals
