"""Fixed seeds and opponents, on which policies are measured."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from gymnasium.spaces import Discrete

from spectrum_arena._support.errors import InputError, TooLargeError, warn, whole_number
from spectrum_arena._support.estimates import Estimate, episode_shares
from spectrum_arena._support.generators import seeded_globally
from spectrum_arena.agents.sampling import playing
from spectrum_arena.agents.sb3_models import InWrappers
from spectrum_arena.baselines.tabulation import NotTabularError, Witness, earnings
from spectrum_arena.catalogue.model import exact_metrics, interface_of, model_of
from spectrum_arena.catalogue.policies import PolicyLike, profile
from spectrum_arena.catalogue.tracks import CONTROL
from spectrum_arena.envs import Predictor, Scenario
from spectrum_arena.envs.lineup import MAX_EPISODES, Episodes, Watch, play
from spectrum_arena.evaluation.wrapped import taped


class Measured(NamedTuple):
    returns: np.ndarray
    metrics: dict[str, Estimate]
    exact: dict[str, float] | None
    deterministic: bool = True
    profits: np.ndarray | None = None  # per unit time, past the warm-up: one for each episode

    @property
    def exact_earnings(self) -> float | None:
        return None if self.exact is None else earnings(self.exact)


def _summed_up(played: Episodes, exact: dict[str, float] | None, deterministic: bool) -> Measured:
    profits = episode_shares(*played.ratios["profit"]) if "profit" in played.ratios else None
    return Measured(played.returns, played.metrics, exact, deterministic, profits)


def long_run_profits(result: Measured, reference: Measured) -> np.ndarray | None:
    """Estimate profit per unit time in each episode, as the lead over an exactly known policy.

    Both met the same luck, which cancels. Returns None if the reference has no exact profit.
    """
    if reference.exact is None or result.profits is None or reference.profits is None:
        return None
    return reference.exact_earnings + result.profits - reference.profits


class Trial:
    """`others` fill every seat but the first; with None, the policy under test fills all."""

    def __init__(
        self,
        scenario: Scenario,
        others: list[Predictor] | None,
        episodes: int,
        seed: int,
        deterministic: bool | None = None,
        track: str = CONTROL,
    ) -> None:
        if deterministic not in (None, True, False):
            raise InputError(f"deterministic must be True, False or None, not {deterministic!r}")
        self.scenario, self.others, self.deterministic = scenario, others, deterministic
        self.episodes, self.seed = whole_number("episodes", episodes, 1, MAX_EPISODES), seed
        self.track = track  # whose `simple` is meant
        self._baselines: dict[str, Measured] = {}

    def play(self, table: Sequence[Predictor], watch: Watch | None = None) -> Episodes:
        """The episodes, with each one's return averaged over the seats that `table` fills."""
        scenario, (policies, judged) = self.scenario, self._seated(table)
        kind = model_of(scenario).simulator
        played = play(kind, scenario, policies, self.episodes, self.seed, judged, watch)
        return Episodes(played.returns[:, judged].mean(axis=1), played.ratios)

    def measure(self, policy: PolicyLike) -> Measured:
        if isinstance(policy, InWrappers) and self.others is not None:
            return self._measure_wrapped(policy, self.others)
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
            warn(f"no score, since {error}")
            return None

    def _measure(self, policy: PolicyLike) -> Measured:
        table, judged = self._seated(profile(self.scenario, policy, self.deterministic, self.track))
        interface = interface_of(self.scenario)
        tabular = isinstance(interface.action_space, Discrete)
        witness = Witness(interface, table, range(len(table)) if tabular else ())
        played, exact = self.play(table, witness.see), exact_metrics(self.scenario, table, judged)
        if exact is not None:
            try:
                witness.check()
            except NotTabularError:
                exact = None
        samples = any(getattr(each, "randomised", False) for each in table[judged])
        return _summed_up(played, exact, not samples)

    def _measure_wrapped(self, policy: InWrappers, others: list[Predictor]) -> Measured:
        policy = playing(policy, interface_of(self.scenario), self.deterministic)
        with seeded_globally(self.seed):
            tape = taped(policy, self.scenario, others, self.episodes, self.seed)
        played = self.play([tape])
        if not np.allclose(played.returns, tape.returns, rtol=1e-3):
            # Opponents with draws of their own play otherwise the second time: no metrics, then.
            played = Episodes(np.array(tape.returns), {})
        return _summed_up(played, None, policy.deterministic)

    def _seated(self, table: Sequence[Predictor]) -> tuple[list[Predictor], slice]:
        judged = slice(None if self.others is None else 1)
        return [*table[judged], *(self.others or ())], judged
