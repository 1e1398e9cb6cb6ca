"""How policies fare against one another: cross-play and exploitability."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from spectrum_arena._support.errors import InputError, InputWarning, whole_number
from spectrum_arena._support.estimates import Estimate, estimate, flattened, jain_index
from spectrum_arena._support.progress import progress_bar
from spectrum_arena.catalogue.loading import Source, load
from spectrum_arena.catalogue.model import interface_of, model_of
from spectrum_arena.catalogue.policies import PolicyLike, affordable_baselines, baseline, profile
from spectrum_arena.envs import Predictor, Scenario
from spectrum_arena.envs.lineup import play
from spectrum_arena.train import seeds
from spectrum_arena.train.evaluation import broken_limits
from spectrum_arena.train.learners import new_learner
from spectrum_arena.train.recipes import recipe_for


def crossplay(
    scenario: Source, policies: Mapping[str, PolicyLike], episodes: int = 100, seed: int = 0
) -> list[dict[str, Any]]:
    """One row for each pair: `policy` in the first seat and `opponents` in the others.

    `welfare` is the sum of all returns, and `fairness` Jain's index of the seats' mean returns,
    with a loss counted as 0. The model's own metrics follow, and show who pays for a high welfare.
    """
    scenario = load(scenario).for_evaluation()
    if len(interface_of(scenario).agents) < 2:
        raise InputError(f"{scenario.name} has one agent, so there is nobody to play against")
    seed = whole_number("seed", seed, 0, seeds.MAX_CHOSEN)
    kind = model_of(scenario).simulator
    profiles = {name: profile(scenario, policy) for name, policy in policies.items()}
    rows = []
    for name, own in profiles.items():
        for rival, others in profiles.items():
            returns, metrics = play(kind, scenario, [own[0], *others[1:]], episodes, seed, slice(1))
            found: dict[str, Any] = {
                "return": estimate(returns[:, 0]),
                "opponents_return": estimate(returns[:, 1:].mean(axis=1)),
                "welfare": estimate(returns.sum(axis=1)),
                "fairness": float(jain_index(returns.mean(axis=0).clip(min=0))),
            }
            found |= {f"model_{key}" if key in found else key: metrics[key] for key in metrics}
            rows.append(flattened({"policy": name, "opponents": rival, **found}))
    return rows


@dataclass(frozen=True)
class Exploitability:
    """The most that one seat gains by changing its policy alone, and never below 0.

    `exact` is in profit per unit time; the other methods are in return per episode. `gains` has
    each examined seat's gain with its 95% interval, and `responses` what achieved it.
    """

    value: float
    method: Literal["exact", "bid search", "lower bound"]
    gains: dict[str, Estimate]
    responses: dict[str, str]


def exploitability(
    scenario: Source,
    policy: PolicyLike,
    episodes: int = 1000,
    seed: int = 0,
    *,
    seats: Iterable[int] | None = None,
    steps: int | None = None,
    progress: bool = False,
) -> Exploitability:
    """How far from an equilibrium `policy` is in every seat, or a list with one for each seat.

    It is exact on the hotspot, and found by bid search in the mesh auctions, for all `seats`.
    Elsewhere it is a lower bound, by default for the first seat: the gain of the best among the
    baselines and a response trained for `steps` (0 trains none), as chosen on other episodes.
    """
    scenario = load(scenario)
    judged_in = scenario.for_evaluation()
    model, agents = model_of(scenario), interface_of(scenario).agents
    table = profile(scenario, policy)
    seed = whole_number("seed", seed, 0, seeds.MAX_CHOSEN)
    optimum = next(iter(model.baselines), "random")
    own = model.exact(scenario, table[0]) if model.exact else None
    if model.exact and own and (best := model.exact(scenario, baseline(scenario, optimum))):
        if broken := broken_limits(scenario, own):
            warnings.warn(
                f"the policy breaks the limit on {', '.join(broken)}, so a low exploitability "
                "doesn't make it optimal",
                InputWarning,
                stacklevel=2,
            )
        gain = next(iter(best.values())) - next(iter(own.values()))
        exact = {agents[0]: Estimate(gain, gain, gain)}
        return Exploitability(max(gain, 0.0), "exact", exact, {agents[0]: optimum})
    if seats is None:
        seats = range(len(agents) if model.best_response else 1)
    chosen = [whole_number("seat", seat, 0, len(agents) - 1) for seat in seats]
    before = _returns(judged_in, table, episodes, seed)
    gains = {}
    responses = {}
    for seat in chosen:
        if model.best_response:
            name = "searched bids"
            response = model.best_response(scenario, table, seat)
        else:
            name, response = _best_found(scenario, table, seat, episodes, steps, seed, progress)
        after = _returns(judged_in, [*table[:seat], response, *table[seat + 1 :]], episodes, seed)
        gains[agents[seat]] = estimate((after - before)[:, seat])
        responses[agents[seat]] = name
    value = max([0.0, *(gain.mean for gain in gains.values())])
    return Exploitability(
        value, "bid search" if model.best_response else "lower bound", gains, responses
    )


def _returns(scenario: Scenario, table: list[Predictor], episodes: int, seed: int) -> np.ndarray:
    return play(model_of(scenario).simulator, scenario, table, episodes, seed).returns


def _best_found(
    scenario: Scenario,
    table: list[Predictor],
    seat: int,
    episodes: int,
    steps: int | None,
    seed: int,
    progress: bool,
) -> tuple[str, Predictor]:
    candidates = {name: baseline(scenario, name) for name in affordable_baselines(scenario)}
    recipe = recipe_for(scenario, None, steps, None)
    if recipe.steps:
        learner = new_learner(scenario, [*table[:seat], None, *table[seat + 1 :]], recipe, seed)
        with progress_bar(f"a best response for seat {seat}", recipe.steps, progress) as show:

            def go_on() -> bool:
                show(learner.steps)
                return True

            learner.learn(recipe.steps, go_on)
        candidates["trained"] = learner.policy()

    def validated(name: str) -> float:
        deviated = [*table[:seat], candidates[name], *table[seat + 1 :]]
        return float(_returns(scenario, deviated, episodes, seeds.VALIDATION)[:, seat].mean())

    best = max(candidates, key=validated)
    return best, candidates[best]
