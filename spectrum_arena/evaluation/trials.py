"""Fixed seeds and opponents, on which policies are measured."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spectrum_arena._support.errors import InputWarning, TooLargeError
from spectrum_arena._support.estimates import Estimate
from spectrum_arena.catalogue.model import exact_metrics, model_of
from spectrum_arena.catalogue.policies import PolicyLike, profile
from spectrum_arena.envs import Predictor, Scenario
from spectrum_arena.envs.lineup import Episodes, play


class Measured(NamedTuple):
    returns: np.ndarray
    metrics: dict[str, Estimate]
    exact: dict[str, float] | None


class Trial:
    """`others` fill every seat but the first; with None, the policy under test fills all."""

    def __init__(
        self, scenario: Scenario, others: list[Predictor] | None, episodes: int, seed: int
    ) -> None:
        self.scenario, self.others = scenario, others
        self.episodes, self.seed = episodes, seed
        self._baselines: dict[str, Measured] = {}

    def play(self, table: Sequence[Predictor]) -> Episodes:
        """The episodes, with each one's return averaged over the seats that `table` fills."""
        scenario, (policies, own) = self.scenario, self._seated(table)
        played = play(
            model_of(scenario).simulator, scenario, policies, self.episodes, self.seed, own
        )
        return Episodes(played.returns[:, own].mean(axis=1), played.metrics)

    def measure(self, policy: PolicyLike) -> Measured:
        if not isinstance(policy, str):
            return self._measure(policy)
        name = getattr(self.scenario, policy) if policy in ("expert", "naive") else policy
        if name not in self._baselines:
            self._baselines[name] = self._measure(name)
        return self._baselines[name]

    def references(self) -> tuple[Measured, Measured] | None:
        """The naive baseline and the expert, or None if the expert is too large to compute."""
        try:
            return self.measure("naive"), self.measure("expert")
        except TooLargeError as error:
            warnings.warn(f"no score, since {error}", InputWarning, stacklevel=2)
            return None

    def _measure(self, policy: PolicyLike) -> Measured:
        table = profile(self.scenario, policy)
        return Measured(*self.play(table), exact_metrics(self.scenario, *self._seated(table)))

    def _seated(self, table: Sequence[Predictor]) -> tuple[list[Predictor], slice]:
        own = slice(None if self.others is None else 1)
        return [*table[own], *(self.others or ())], own
