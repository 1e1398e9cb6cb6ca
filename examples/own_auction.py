"""Registers a clearing rule of your own, audits it, and compares it with two built-in rules.

The command can use this file too:

    spectrum-arena train market-small --import examples/own_auction.py --set mechanism=split
"""

import numpy as np

import spectrum_arena as sa
from spectrum_arena.envs.market import audit, clear_book, register_mechanism


def split_the_difference(bid_prices, bid_sizes, ask_prices, ask_sizes, rng):
    """Pair the best bids with the best asks, and let each pair trade at its own middle price."""
    bought, sold, _, _ = clear_book("uniform", bid_prices, bid_sizes, ask_prices, ask_sizes, rng)
    buyers = np.repeat(np.arange(len(bought)), bought)  # an entry for each subcarrier that trades
    sellers = np.repeat(np.arange(len(sold)), sold)
    buyers = buyers[np.argsort(-bid_prices[buyers], kind="stable")]
    sellers = sellers[np.argsort(ask_prices[sellers], kind="stable")]
    prices = (bid_prices[buyers] + ask_prices[sellers]) / 2
    paid = np.bincount(buyers, prices, minlength=len(bought))
    received = np.bincount(sellers, prices, minlength=len(sold))
    return bought, sold, paid, received


register_mechanism("split", split_the_difference)

if __name__ == "__main__":
    print(clear_book("split", [9, 7], [1, 2], [1, 4], [2, 2]))
    print(audit("split"))
    rules = ["trade-reduction", "uniform", "split"]
    study = sa.study("market-small", ["portfolio"], vary={"mechanism": rules}, episodes=5)
    for row in study.rows:
        if row["metric"] in ("throughput", "efficiency"):
            print(f"{row['mechanism']}: {row['metric']} {row['mean']:.3f}")
