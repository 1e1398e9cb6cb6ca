"""How policies fare against one another, and exact figures of a joint policy."""

from collections.abc import Mapping, Sequence
from typing import Any

from spectrum_arena._support.errors import InputError, TooLargeError, whole_number
from spectrum_arena._support.estimates import estimate, flattened, jain_index
from spectrum_arena.baselines.tabulation import NotTabularError
from spectrum_arena.catalogue.loading import Source, load
from spectrum_arena.catalogue.model import exact_gains, exact_metrics, interface_of, model_of
from spectrum_arena.catalogue.policies import PolicyLike, profile
from spectrum_arena.envs import Predictor, Scenario, seeds
from spectrum_arena.envs.lineup import play


def crossplay(
    scenario: Source, policies: Mapping[str, PolicyLike], episodes: int = 100, seed: int = 0
) -> list[dict[str, Any]]:
    """One row for each pair: `policy` in the first seat and `opponents` in the others.

    `welfare` is the sum of all returns, and `fairness` Jain's index of the seats' mean returns,
    with a loss counted as 0. The model's own metrics follow, and show who pays for a high welfare.
    Exact ones come last, where the model has any. Each pair of `policies` plays the `scenario` for
    `episodes` episodes, from `seed` on.
    """
    scenario = load(scenario).for_evaluation()
    if len(interface_of(scenario).agents) < 2:
        raise InputError(f"{scenario.name} has one agent, so there is nobody to play against")
    seed = whole_number("seed", seed, 0, seeds.MAX_CHOSEN)
    kind = model_of(scenario).simulator
    profiles = {name: profile(scenario, policy) for name, policy in policies.items()}
    rows = []
    for name, table in profiles.items():
        for rival, others in profiles.items():
            played = play(kind, scenario, [table[0], *others[1:]], episodes, seed, slice(1))
            returns, metrics = played.returns, played.metrics
            found: dict[str, Any] = {
                "return": estimate(returns[:, 0]),
                "opponents_return": estimate(returns[:, 1:].mean(axis=1)),
                "welfare": estimate(returns.sum(axis=1)),
                "fairness": float(jain_index(returns.mean(axis=0).clip(min=0))),
            }
            found |= {f"model_{key}" if key in found else key: metrics[key] for key in metrics}
            exact = exact_metrics(scenario, [table[0], *others[1:]]) or {}
            found |= {f"exact_{key}" if key in found else key: exact[key] for key in exact}
            rows.append(flattened({"policy": name, "opponents": rival, **found}))
    return rows


JOINT_FIGURES = ("exploitability", "collusion_index")


def joint_figures(scenario: Scenario, table: Sequence[Predictor]) -> dict[str, float]:
    if model_of(scenario).exact_game is None:
        return {}
    try:
        gain = max(0.0, *exact_gains(scenario, table, range(len(table))))
    except (NotTabularError, TooLargeError):
        return {}
    found = {"exploitability": gain} | (exact_metrics(scenario, table, slice(None)) or {})
    return {key: found[key] for key in JOINT_FIGURES if key in found}
