"""Trains all seats of a market under each clearing rule, and draws them beside truthful traders.

    python examples/auction_study.py --out runs/auctions

One policy plays all seats, and each seat learns from its own reward. The twelve runs take about
half a minute each. Finished runs in `--out` are used again, if they had the same recipe.
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import spectrum_arena as sa
from spectrum_arena.train import load_run, train

MECHANISMS = ["trade-reduction", "uniform", "pay-as-bid", "vcg"]
SETTINGS = {
    "network": "set",
    "gamma": 0.5,
    "gae_lambda": 0.3,
    "log_std_init": -1.0,
    "n_steps": 16,
    "n_epochs": 2,
    "batch_size": 512,
    "slots": 256,
    "learning_rate": 0.004,
}
PANELS = {
    "efficiency": "Efficiency at the quoted prices",
    "utility_efficiency": "Efficiency in utility",
    "throughput": "Throughput (Mbit/s a user)",
    "broker_surplus": "Broker's surplus (money / round)",
    "bid_to_value": "Bids / true values",
    "ask_to_value": "Asks / true values",
}


def trained_policy(scenario, seed, steps, out):
    """Return the policy that self-play learns, and train it unless `out` has it."""
    folder = out / f"{scenario.mechanism}-{steps}-{seed}"
    if folder.exists():
        run = load_run(folder)
        if run.finished and SETTINGS.items() <= run.settings.items():
            return run.policy
    run = train(scenario, folder, opponents="self", seed=seed, steps=steps, settings=SETTINGS)
    return run.policy


def measure(scenario, policies, episodes):
    """Return the return and the metrics of each policy, when it plays all seats."""
    together = sa.compare(scenario, policies, episodes, opponents="self")
    figures = {}
    for name, result in together.items():
        figures[name] = {"return": result.mean, **result.metrics}
    return figures


def lead_in_one_seat(scenario, policy, episodes):
    """Return what one learner earns over `hold` and over a truthful trader in its seat."""
    rivals = {"learned": policy, "hold": "hold", "truthful": "portfolio"}
    results = sa.compare(scenario, rivals, episodes, opponents=policy)
    earned = results["learned"].mean
    return {f"lead_over_{name}": earned - results[name].mean for name in ("hold", "truthful")}


def study(mechanism, seeds, steps, episodes, out):
    """Return the figures of `hold`, of truthful traders, and of the learners of each seed."""
    scenario = sa.load("market-small", mechanism=mechanism)
    learners = {f"seed {seed}": trained_policy(scenario, seed, steps, out) for seed in range(seeds)}
    figures = measure(scenario, {"hold": "hold", "truthful": "portfolio", **learners}, episodes)
    for name, policy in learners.items():
        figures[name] |= lead_in_one_seat(scenario, policy, episodes)
    return figures


def draw(findings):
    """Return a panel for each metric, in which each seed's learners are a dot on their bar."""
    figure = Figure(figsize=(11, 6), layout="constrained")
    places = np.arange(len(findings))
    for axes, (metric, title) in zip(figure.subplots(2, 3).flat, PANELS.items(), strict=True):
        truthful = [figures["truthful"][metric] for figures in findings.values()]
        learned = np.array([by_seed(figures, metric) for figures in findings.values()])
        axes.bar(places - 0.2, truthful, 0.38, color="#b0b0b0", label="truthful traders")
        axes.bar(places + 0.2, learned.mean(axis=1), 0.38, color="#56a0d3", label="learners, mean")
        offsets = 0.2 + np.linspace(-0.1, 0.1, learned.shape[1] + 2)[1:-1]
        axes.scatter(places[:, None] + offsets, learned, 10, "black", label="one seed", zorder=3)
        if metric == "throughput":
            no_trade = next(iter(findings.values()))["hold"][metric]
            axes.axhline(no_trade, color="black", linestyle=":", label="no trade")
            figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=4)
        axes.axhline(0, color="black", linewidth=0.8)
        axes.set_xticks(places, [name.replace("-red", "-\nred") for name in findings])
        axes.set_title(title)
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def by_seed(figures, metric):
    """Return a metric for the learners of each seed."""
    return [row[metric] for name, row in figures.items() if name.startswith("seed")]


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, default=Path("runs/auctions"))
    parser.add_argument("--mechanisms", nargs="+", default=MECHANISMS)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--steps", type=int, default=600_000)
    parser.add_argument("--episodes", type=int, default=100)
    options = parser.parse_args(arguments)

    findings = {}
    for mechanism in options.mechanisms:
        figures = study(mechanism, options.seeds, options.steps, options.episodes, options.out)
        for name, row in figures.items():
            numbers = ", ".join(f"{metric} {value:.4g}" for metric, value in row.items())
            print(f"{mechanism}, {name}: {numbers}", flush=True)
        findings[mechanism] = figures
    draw(findings).savefig(options.out / "auction_study.png", dpi=100)
    return findings


if __name__ == "__main__":
    main()
