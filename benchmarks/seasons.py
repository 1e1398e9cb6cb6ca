"""Print what memory is worth in a hotspot with hidden seasons, as profit per unit time.

The best policy without memory is searched for on the exact chain, so its profit is exact. The
search is local: it climbs from even chances, and from random starts.
"""

import argparse

import numpy as np
from scipy.special import softmax

import spectrum_arena as sa
from spectrum_arena.baselines import smdp
from spectrum_arena.baselines.hotspot import evaluation
from spectrum_arena.baselines.leasing_chain import Chain
from spectrum_arena.evaluation.trials import Trial


def climb(chain: Chain, logits: np.ndarray, steps: int) -> float:
    """Follow the natural gradient from (observations, actions) logits; return the best profit."""
    place = (chain.decision // len(chain.seasons), chain.action)
    legal = np.zeros(logits.shape, bool)
    legal[place] = True
    best = -np.inf
    for _ in range(steps):
        policy = softmax(np.where(legal, logits, -np.inf), axis=1)[place]
        occupancy, flows = evaluation.long_run_rates(chain, policy)
        best = max(best, occupancy @ chain.income - flows @ chain.refunds)
        values = evaluation.relative_values(chain, policy, chain.income, chain.refunds, None)
        worth = chain.outcomes @ np.append(0, values[1:]) - chain.refunds
        # An observation's values are means over the seasons in which it comes up.
        visits = (chain.triggers.T @ occupancy)[chain.decision] + 1e-15
        weighted = np.zeros(logits.shape)
        weights = np.zeros(logits.shape)
        np.add.at(weighted, place, visits * worth)
        np.add.at(weights, place, visits)
        logits = logits + 0.3 * np.divide(weighted, weights, out=weighted, where=legal)
    return float(best)


def search_without_memory(scenario, starts: int, steps: int) -> list[float]:
    """Return the profit that is reached from each start."""
    chain = evaluation.chain_for(scenario)
    shape = (len(chain.observations) // len(chain.seasons), chain.rules.actions)
    rng = np.random.default_rng(0)
    spreads = np.linspace(0, 6, starts)
    return [climb(chain, spread * rng.normal(size=shape), steps) for spread in spreads]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", nargs="?", default="hotspot-seasons")
    parser.add_argument("--episodes", type=int, default=1000)
    parser.add_argument("--starts", type=int, default=40)
    parser.add_argument("--steps", type=int, default=200)
    arguments = parser.parse_args()
    scenario = sa.load(arguments.scenario)
    if not getattr(scenario, "hides_season", False) or scenario.has_objective or scenario.limits:
        parser.error("give a hotspot with hidden seasons, and without an objective or limits")
    trial = Trial(scenario, arguments.episodes, seed=0)
    found = search_without_memory(scenario, arguments.starts, arguments.steps)
    mean, low, high = trial.measure("smdp").interval
    for name in ("complete-sharing", "simple"):
        print(f"{name}: {smdp.evaluate_exactly(scenario, sa.baseline(scenario, name)).profit:.4f}")
    print(f"best found without memory: {max(found):.4f} (the worst start gave {min(found):.4f})")
    print(f"smdp, with memory: {mean:.4f} ± {(high - low) / 2:.4f}")
    print(f"the optimum that sees the season: {trial.measure_ceiling().value:.4f}")


if __name__ == "__main__":
    main()
