"""Measures policies. Every figure that is reported of a policy comes from a `Trial`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from gymnasium.spaces import Discrete

from spectrum_arena._support.errors import (
    InputError,
    NotTabularError,
    TooLargeError,
    warn,
    whole_number,
)
from spectrum_arena._support.estimates import episode_shares
from spectrum_arena._support.generators import seeded_globally
from spectrum_arena.agents.sampling import playing
from spectrum_arena.agents.sb3_models import InWrappers
from spectrum_arena.baselines.tabulation import Witness
from spectrum_arena.catalogue.answers import ALL_SEATS, FIRST_SEAT, Answers
from spectrum_arena.catalogue.policies import SELF, PolicyLike, profile, rivals
from spectrum_arena.catalogue.simple import SIMPLE, shipped_rule
from spectrum_arena.catalogue.solver import EXACT
from spectrum_arena.catalogue.tracks import COMPETE, CONTROL
from spectrum_arena.envs import Predictor, Scenario
from spectrum_arena.envs.lineup import MAX_EPISODES, Episodes, Watch, play
from spectrum_arena.evaluation.exploitability import Deviations
from spectrum_arena.evaluation.limits import broken_limits
from spectrum_arena.evaluation.measurement import RETURNS, Measurement
from spectrum_arena.evaluation.wrapped import play_in_wrappers


class Trial:
    """A scenario, opponents and seeds, on which any number of policies are measured alike.

    Args:
        scenario: The scenario as it is to be played.
        episodes: The number of episodes.
        seed: The first episode's seed.
        opponents: Who fills every seat but the first. With "self", the policy fills them all. By
            default they are the track's: experts on "control", and "self" on the others.
        track: Chooses what `measure` gives, and which `simple` and `pretrained` are meant.
        deterministic: Makes the policies take their most likely action, or sample one. With None
            they play as they were made to.
    """

    def __init__(
        self,
        scenario: Scenario,
        episodes: int,
        seed: int,
        *,
        opponents: PolicyLike | None = None,
        track: str = CONTROL,
        deterministic: bool | None = None,
    ) -> None:
        if deterministic not in (None, True, False):
            raise InputError(f"deterministic must be True, False or None, not {deterministic!r}")
        if opponents is None:
            opponents = "expert" if track == CONTROL else SELF
        self.scenario = scenario
        self.episodes = whole_number("episodes", episodes, 1, MAX_EPISODES)
        self.seed = seed
        self.track = track
        self.deterministic = deterministic
        self.answers = Answers(scenario)
        self.simulator = self.answers.model.simulator
        self.interface = self.simulator.interface_for(scenario)
        self.opponents = rivals(scenario, opponents)  # None if the policy fills every seat
        self.seats = ALL_SEATS if self.opponents is None else FIRST_SEAT
        # By a baseline's name or a policy's id. The policy is kept, so that its id stays its own.
        self._measured: dict[str | int, tuple[PolicyLike, Measurement]] = {}

    def measure(self, policy: PolicyLike) -> Measurement:
        """Measure the policy's value on the track: its exploitability, or else its earnings."""
        if self.track != COMPETE:
            return self.measure_earnings(policy)
        policies = self.seat(policy)
        measured = Deviations(self.answers, policies, self.episodes, self.seed).measure()
        return replace(measured, deterministic=not _any_samples(policies))

    def measure_earnings(self, policy: PolicyLike) -> Measurement:
        """Measure what the policy earns, as a mean over the seats that it fills.

        The value is a long-run rate wherever the solver has exact ones, even for a policy that the
        solver can't take. Elsewhere it is the return of an episode.
        """
        if isinstance(policy, str) and policy in ("expert", "naive"):
            policy = getattr(self.scenario, policy)
        key = policy if isinstance(policy, str) else id(policy)
        if key not in self._measured:
            self._measured[key] = (policy, self._measure_earnings(policy))
        return self._measured[key][1]

    def measure_ceiling(self) -> Measurement:
        """Measure the top of the track's scale."""
        if self.track == COMPETE:
            return Measurement.exactly(0.0)
        ceiling = self.answers.ceilings()[self.track]
        policies = profile(self.scenario, ceiling.policy(self.scenario))
        if ceiling.simulator is None:
            return self._measure_seated(self._with_opponents(policies))
        played = play(ceiling.simulator, self.scenario, policies, self.episodes, self.seed)
        returns = played.returns.mean(axis=1)
        return Measurement(returns, RETURNS, returns=returns)

    def naive_and_expert(self) -> tuple[Measurement, Measurement] | None:
        """Measure the ends of a score. Warns, and returns None, if the expert is too large."""
        try:
            return self.measure_earnings("naive"), self.measure_earnings("expert")
        except TooLargeError as error:
            warn(f"no score, since {error}")
            return None

    def seat(self, policy: PolicyLike) -> list[Predictor]:
        """Return the policy in each seat: this one in its own, and the opponents in the rest."""
        return self._with_opponents(profile(self.scenario, policy, self.deterministic, self.track))

    def play(self, policies: Sequence[Predictor], watch: Watch | None = None) -> Episodes:
        """Play the episodes. Each return is the mean over the seats that `policies` fill."""
        seated = self._with_opponents(policies)
        played = play(
            self.simulator, self.scenario, seated, self.episodes, self.seed, self.seats, watch
        )
        return played._replace(returns=played.returns[:, self.seats].mean(axis=1))

    def _measure_earnings(self, policy: PolicyLike) -> Measurement:
        if isinstance(policy, InWrappers) and self.opponents is not None:
            policy = playing(policy, self.interface, self.deterministic)
            played = self._play_in_wrappers(policy, self.opponents)
            return self._sum_up(played, None, policy.deterministic)
        return self._measure_seated(self.seat(policy))

    def _measure_seated(self, policies: list[Predictor]) -> Measurement:
        played, exact_metrics = self._play_and_solve(policies)
        return self._sum_up(played, exact_metrics, not _any_samples(policies[self.seats]))

    def _sum_up(
        self, played: Episodes, exact_metrics: dict[str, float] | None, deterministic: bool
    ) -> Measurement:
        simulated = Measurement(
            played.returns,
            RETURNS,
            returns=played.returns,
            metrics=played.metrics,
            broken_limits=broken_limits(self.scenario, exact_metrics or played.metrics),
            deterministic=deterministic,
        )
        if exact_metrics is not None:
            value = np.array(exact_metrics[self.answers.figure])
            return replace(
                simulated, value=value, method=EXACT, is_rate=True, exact_metrics=exact_metrics
            )
        if self.answers.figure in played.ratios and self.answers.has_exact_figures:
            return replace(simulated, value=self._long_run_rates(played), is_rate=True)
        return simulated

    def _play_and_solve(
        self, policies: list[Predictor]
    ) -> tuple[Episodes, dict[str, float] | None]:
        """Play the episodes, and get exact metrics if the policies played by their tables."""
        has_tables = isinstance(self.interface.action_space, Discrete)
        witness = Witness(self.interface, policies, range(len(policies)) if has_tables else ())
        played = self.play(policies, witness.see)
        exact_metrics = self.answers.exact_metrics(policies, self.seats)
        if exact_metrics is not None:
            try:
                witness.check()
            except NotTabularError:
                return played, None
        return played, exact_metrics

    def _long_run_rates(self, played: Episodes) -> np.ndarray:
        """Estimate the rate in each episode, by the lead over a baseline whose rate is exact.

        Both meet the same luck, which cancels.
        """
        figure = self.answers.figure
        rates = episode_shares(*played.ratios[figure])
        name = SIMPLE if shipped_rule(self.scenario, self.track) else "naive"
        baseline, exact_metrics = self._play_and_solve(self.seat(name))
        if exact_metrics is None:
            return rates
        return exact_metrics[figure] + rates - episode_shares(*baseline.ratios[figure])

    def _play_in_wrappers(self, policy: InWrappers, opponents: list[Predictor]) -> Episodes:
        with seeded_globally(self.seed):
            replay = play_in_wrappers(policy, self.scenario, opponents, self.episodes, self.seed)
        played = self.play([replay])
        if np.allclose(played.returns, replay.returns, rtol=1e-3):
            return played
        # Opponents with draws of their own play otherwise the second time, so it has no metrics.
        return Episodes(np.array(replay.returns), {})

    def _with_opponents(self, policies: Sequence[Predictor]) -> list[Predictor]:
        return [*policies[self.seats], *(self.opponents or ())]


def _any_samples(policies: Sequence[Predictor]) -> bool:
    return any(getattr(policy, "randomised", False) for policy in policies)
