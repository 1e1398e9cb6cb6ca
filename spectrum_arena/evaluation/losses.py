"""The kinds of decision that cost a policy most, by the regrets of those that it took."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from spectrum_arena._support.estimates import Estimate, estimate
from spectrum_arena._support.generators import seeded_globally
from spectrum_arena._support.tables import Row, split_estimates
from spectrum_arena.catalogue.narrator import Narrator
from spectrum_arena.catalogue.policies import PolicyLike
from spectrum_arena.envs.lineup import batches, moves
from spectrum_arena.evaluation.trials import Trial

_ROUNDING = 1e-6  # a loss below this share of the rewards' size is the solver's rounding
_ROWS_AT_ONCE = 50_000


class Loss(NamedTuple):
    """One `kind` of decision, its `share` of all the regret, and its cost `per_step`."""

    kind: str
    share: Estimate
    per_step: Estimate

    def to_dict(self) -> Row:
        """Return the same for JSON, with the ends of each interval as `share_low` and so on."""
        return split_estimates([self._asdict()])[0]


class _Ledger:
    """Sums regrets by kind and episode. Decisions wait in bulk, so that repeats are named once."""

    def __init__(self, narrator: Narrator, seat: int, episodes: int) -> None:
        self.by_kind: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(episodes))
        self._narrator = narrator
        self._seat = seat
        self._waiting: list[tuple[np.ndarray, ...]] = []
        self._rows = 0

    def add(
        self, episodes: np.ndarray, seen: np.ndarray, actions: np.ndarray, regrets: np.ndarray
    ) -> None:
        costly = regrets != 0
        if not costly.any():
            return
        self._waiting.append((episodes[costly], seen[costly], actions[costly], regrets[costly]))
        self._rows += int(costly.sum())
        if self._rows >= _ROWS_AT_ONCE:
            self.settle()

    def settle(self) -> None:
        if not self._waiting:
            return
        episodes, seen, actions, regrets = map(np.concatenate, zip(*self._waiting, strict=True))
        self._waiting = []
        self._rows = 0
        decisions = np.ascontiguousarray(np.column_stack([seen, actions]))
        keys = decisions.view(f"V{decisions[0].nbytes}").ravel()
        _, firsts, repeats = np.unique(keys, return_index=True, return_inverse=True)
        names = self._narrator.kinds(seen[firsts], actions[firsts], self._seat)
        kinds, kind_of_first = np.unique(names, return_inverse=True)
        kind_of_row = kind_of_first[repeats]
        for index, kind in enumerate(kinds.tolist()):
            rows = kind_of_row == index
            np.add.at(self.by_kind[kind], episodes[rows], regrets[rows])


def losses_in(trial: Trial, policy: PolicyLike) -> list[Loss]:
    """Return every kind of the policy's decisions that has regret, the costliest first.

    The list is empty if the solver has no regrets, or the policy loses nothing. Like the long-run
    metrics, it leaves out each episode's warm-up.
    """
    regrets = trial.regrets
    if regrets is None:
        return []
    policies = trial.seat(policy)
    narrator = trial.answers.model.narrator(trial.simulator(trial.scenario, 1))
    ledger = _Ledger(narrator, trial.own_seat, trial.episodes)
    stakes = 0.0
    steps = np.zeros(trial.episodes)
    for simulator, seed in batches(trial.simulator, trial.scenario, trial.episodes, trial.seed):
        with seeded_globally(seed):
            for index, move in enumerate(moves(simulator, policies, seed)):
                if index < simulator.warm_up:
                    continue
                own = (move.live, trial.own_seat)
                decisions = (move.observations[own], move.actions[own])
                episodes = seed - trial.seed + np.flatnonzero(move.live)
                ledger.add(episodes, *decisions, regrets.of(*decisions))
                steps[episodes] += 1
                stakes += np.abs(move.step.rewards[own]).sum()
    ledger.settle()
    totals = sum(ledger.by_kind.values(), np.zeros(trial.episodes))
    if totals.sum() <= _ROUNDING * stakes:
        return []
    losses = []
    for kind, sums in ledger.by_kind.items():
        losses.append(Loss(kind, estimate(sums, totals), estimate(sums, steps)))
    return sorted(losses, key=lambda loss: -loss.share.mean)
