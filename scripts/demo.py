"""Three models in a few minutes, ending in one table and one report. `make demo` runs this.

python scripts/demo.py [FOLDER]
"""

import sys
import time
from pathlib import Path

import spectrum_arena as sa
from spectrum_arena import train
from spectrum_arena._support.estimates import Estimate
from spectrum_arena._support.figures import interval_figure
from spectrum_arena._support.tables import cell
from spectrum_arena.baselines import providers
from spectrum_arena.cli.output import print_findings
from spectrum_arena.evaluation.pages import Page
from spectrum_arena.evaluation.report import score_of
from spectrum_arena.train.curves import add_curves

folder = Path(sys.argv[1] if len(sys.argv) > 1 else time.strftime("runs/demo-%Y%m%d-%H%M%S"))


def against_simple(scenario, learner, episodes):
    return sa.compare(scenario, {"learner": learner, "simple": "simple"}, episodes)


print("Training on two models, and playing a third: about two minutes.", file=sys.stderr)
hotspot = train.train("hotspot-small", folder / "hotspot", progress=True)
rivals = train.train(
    "providers-duopoly", folder / "providers", steps=3_000_000, opponents="self", progress=True
)
results = {
    # Its learner takes longer to train than the demo may, so this is the one that ships.
    "market-paper": against_simple("market-paper", "pretrained", 40),
    "hotspot-small": against_simple("hotspot-small", hotspot.folder, 20),
    "providers-duopoly": against_simple("providers-duopoly", rivals.folder, 20),
}

trader = results["market-paper"]["learner"]
margin = cell(Estimate(trader.margin, trader.margin_low, trader.margin_high))
profit = results["hotspot-small"]["learner"].exact["profit"]
optimum = sa.evaluate("hotspot-small", "expert", 1).exact["profit"]
gain = train.exploitability("providers-duopoly", rivals.folder).value
earned = providers.profits(rivals.scenario, [rivals.policy] * 2)[0]
findings = {
    "market-paper": f"margin {margin}",
    "hotspot-small": f"{profit / optimum:.2%} of optimum",
    "providers-duopoly": f"exploitability {gain:.2f}",
}
scores = {
    name: {policy: score_of(result) for policy, result in own.items()}
    for name, own in results.items()
}
rows = [{"scenario": name, **scores[name], "finding": findings[name]} for name in results]

page = Page("Spectrum Arena in three models")
verdict = "beats" if trader.beats_simple else "does not beat"
page.lead(
    f"Among 100 traders, our pretrained learner {verdict} the best simple rule: its margin is "
    f"{margin}."
)
page.lead(
    f"A hotspot trained just now earns {profit:.3f}, where the exact optimum is {optimum:.3f}."
)
page.lead(
    f"Two providers trained against each other earn {earned:.2f} each, and a best response would "
    f"gain {gain:.2f} more."
)
page.figure(interval_figure(scores, "score"), "Scores, with their 95% intervals")
page.paragraph(
    "A score is 0 at the naive baseline and 1 at the expert, with experts in the other seats. "
    "The market's are from 40 episodes, with 95% intervals; the rest are exact. A margin "
    "compares on the same seeds, so its interval is narrower. The providers' run "
    f"is shorter than the default one. {trader.caveat or ''}"
)
page.table(rows)
for run in (hotspot, rivals):
    add_curves(run, page, run.scenario.name)
page.write(folder / "report.html")

print_findings({"Scores: 0 is naive, 1 the expert. The market's learner is pretrained.": rows})
print(f"\nReport: {folder / 'report.html'}")
