"""How do the pricing rule and a cap on holdings split the surplus, and how many are served?

Each bar is exact for the equilibrium that the solver finds. Equilibria need not be unique, least of
all under uniform pricing, so another may split the surplus otherwise. The first run solves the two
economies with a cap of 3, in under a minute.
"""

import sys

from matplotlib.figure import Figure

import spectrum_arena as sa

labels, rows = [], []
for pricing in ("pay-as-bid", "uniform"):
    for cap in (2, 3):
        found = sa.solve("economy-duopoly", pricing=pricing, cap=cap)["baselines"]
        (row,) = (each for each in found if each["policy"] == "equilibrium")
        labels.append(f"{pricing}\ncap of {cap}\n({row['exploitability']:.3f})")
        rows.append(row)
        print(
            f"{pricing}, cap {cap}: broker {row['broker_income']:.2f}, each provider "
            f"{row['profit']:.2f}, served {row['served']:.2f}, gain {row['exploitability']:.3f}"
        )

figure = Figure(figsize=(9, 4), layout="constrained")
money, customers = figure.subplots(1, 2)
broker = [row["broker_income"] for row in rows]
money.bar(labels, broker, label="the broker", color="#0072B2")
both = [2 * row["profit"] for row in rows]
money.bar(labels, both, bottom=broker, label="both providers", color="#E69F00")
money.set(ylabel="income per unit time", ylim=(0, 8.5))
money.legend(ncols=2, frameon=False)
customers.bar(labels, [row["served"] for row in rows], color="grey")
customers.set(ylabel="customers served per unit time")
figure.supxlabel("In brackets, what a provider could still gain by deviating", fontsize=10)
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "regulator.png")
