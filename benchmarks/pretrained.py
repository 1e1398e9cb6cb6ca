"""The pretrained policies outside suite 2's control track, and how one carries to other sizes."""

import spectrum_arena as sa
from spectrum_arena._support.estimates import Estimate
from spectrum_arena._support.tables import cell
from spectrum_arena.catalogue import pretrained
from spectrum_arena.catalogue.model import interface_of, tuned_recipe


def score(scenario, policy, opponents="expert") -> str:
    episodes = min(tuned_recipe(scenario).episodes, 1000)
    result = sa.evaluate(scenario, policy, episodes, opponents=opponents)
    if result.exact_score is not None:
        return f"{result.exact_score:.3f}"
    if result.score is None:
        return "undefined"
    return cell(Estimate(result.score, result.score_low, result.score_high))


def main() -> None:
    print("| Scenario | `simple` | `pretrained` | In every seat |\n|---|--:|--:|--:|")
    for scenario in map(sa.load, sa.scenarios()):
        path = pretrained.place_for(scenario.name, "pretrained", "control")
        if path.is_file() and (scenario.name, "control") not in sa.tasks(2):
            figures = [score(scenario, "simple"), score(scenario, "pretrained"), ""]
            if len(interface_of(scenario).agents) > 1:
                figures[2] = score(scenario, "pretrained", "self")
            print(f"| `{scenario.name}` | {' | '.join(figures)} |", flush=True)
    print("\n| The weights of `market-large` on | Score |\n|---|--:|")
    for label, scenario in (
        ("`market-small`", sa.load("market-small")),
        ("200 users × 96 channels", sa.load("market-large", users=200, channels=96)),
    ):
        policy = sa.load_policy(pretrained.file_for("market-large"), scenario)
        print(f"| {label} | {score(scenario, policy)} |", flush=True)


if __name__ == "__main__":
    main()
