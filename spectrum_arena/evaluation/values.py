"""What a policy is worth on a track, and what the marks of that track's scale are."""

from typing import NamedTuple

import numpy as np

from spectrum_arena._support.errors import TooLargeError, warn
from spectrum_arena._support.estimates import episode_shares
from spectrum_arena.baselines.tabulation import NotTabularError
from spectrum_arena.catalogue.model import has_exact_figures, largest_gains, model_of
from spectrum_arena.catalogue.policies import PolicyLike, profile, rivals
from spectrum_arena.catalogue.simple import SIMPLE
from spectrum_arena.catalogue.tracks import COMPETE, CONTROL
from spectrum_arena.envs import Predictor, Scenario
from spectrum_arena.envs.lineup import play
from spectrum_arena.evaluation.exploitability import best_found
from spectrum_arena.evaluation.scores import breaches
from spectrum_arena.evaluation.trials import Trial, long_run_profits

NAIVE, CEILING = "naive", "ceiling"
MARKS = (NAIVE, SIMPLE, CEILING)


class Value(NamedTuple):
    """`exact` is free of sampling error, and `samples` has a figure for each episode.

    Where there are both, one is per unit time and the other per episode. A policy that lacks an
    exact value where the floor has one gets `rates`, which estimate it in each episode.
    """

    exact: float | None
    samples: list[float] | None
    broken_limits: tuple[str, ...] = ()
    deterministic: bool = True
    is_lower_bound: bool = False
    rates: list[float] | None = None


def value_of(
    scenario: Scenario,
    track: str,
    policy: PolicyLike,
    episodes: int,
    seed: int,
    deterministic: bool | None = None,
) -> Value:
    scenario = scenario.for_evaluation()
    others = rivals(scenario, "expert") if track == CONTROL else None
    trial = Trial(scenario, others, episodes, seed, deterministic, track)
    if track == COMPETE:
        return _exploitability(trial, profile(scenario, policy, deterministic, track))
    found = trial.measure(policy)
    broken = breaches(scenario, found)
    value = Value(found.exact_earnings, found.returns.tolist(), broken, found.deterministic)
    if found.exact is not None or not has_exact_figures(scenario):
        return value
    rates = long_run_profits(found, trial.measure(SIMPLE))
    return value if rates is None else value._replace(rates=rates.tolist())


def mark_on(scenario: Scenario, track: str, mark: str, episodes: int, seed: int) -> Value:
    if mark != CEILING:
        return value_of(scenario, track, mark, episodes, seed)
    if track == COMPETE:
        return Value(0.0, None)
    scenario = scenario.for_evaluation()
    ceiling = model_of(scenario).ceilings(scenario)[track]
    if ceiling.simulator is None:
        return value_of(scenario, track, ceiling.policy(scenario), episodes, seed)
    table = profile(scenario, ceiling.policy(scenario))
    returns = play(ceiling.simulator, scenario, table, episodes, seed).returns
    return Value(None, returns.mean(axis=1).tolist())


def _exploitability(trial: Trial, table: list[Predictor]) -> Value:
    deterministic = not any(getattr(policy, "randomised", False) for policy in table)
    try:
        gains = largest_gains(trial.scenario, table, trial.episodes, trial.seed)
    except (NotTabularError, TooLargeError) as error:
        warn(
            "exploitability is only a lower bound: a best response is solved against a table of "
            f"what the policy does in each state, and {error}"
        )
        found = max((_gain_found(trial, table, seat) for seat in range(len(table))), key=np.mean)
        found = found if found.mean() > 0 else np.zeros_like(found)
        return Value(None, found.tolist(), (), deterministic, is_lower_bound=True)
    if gains.ndim == 0:
        return Value(float(gains), None, (), deterministic)
    return Value(None, gains.tolist(), (), deterministic)


def _gain_found(trial: Trial, table: list[Predictor], seat: int) -> np.ndarray:
    """In the unit of the model's profit, as exact gains are."""
    scenario, changed = trial.scenario, table.copy()
    changed[seat] = best_found(scenario, table, seat, trial.episodes)[1]

    def profits(policies: list[Predictor]) -> np.ndarray:
        kind, responder = model_of(scenario).simulator, slice(seat, seat + 1)
        played = play(kind, scenario, policies, trial.episodes, trial.seed, responder)
        return episode_shares(*played.ratios["profit"])

    return profits(changed) - profits(table)
