"""The evaluations of Xu, Jin and Li's auction paper and portfolio paper.

They give no sample sizes, and leave open the constants on which the gains depend.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spectrum_arena._support.estimates import estimate
from spectrum_arena._support.tables import cell
from spectrum_arena.baselines.market.references import PrimaryMarket
from spectrum_arena.catalogue import baseline, load
from spectrum_arena.envs.lineup import moves
from spectrum_arena.envs.market import Clearing, MarketScenario, MarketSimulator, double_auction
from spectrum_arena.envs.market.rules import INFO_KEYS
from spectrum_arena.papers._exhibits import Claim, Exhibit, Panel, listed, positive

_MEASURES = {"throughput": "throughput, Mbit/s", "utility": "utility"}
_TRADERS = {"OPT": "portfolio", "Learning": "q-learning", "Learning-H": "dyna-q"}


def _history(policy: str, rounds: int, quick: bool, **settings: Any) -> np.ndarray:
    """Play `policy` in all seats, or the primary market if it is "primary".

    Return the users' mean throughput and utility, as (measures, episodes, rounds).
    """
    scenario = load("market-paper", max_cycles=rounds, **settings)
    assert isinstance(scenario, MarketScenario)
    episodes = 8 if quick else 40
    simulator: MarketSimulator
    if policy == "primary":
        simulator = PrimaryMarket(scenario, episodes)
        trader = baseline(scenario, "hold")
    else:
        simulator = MarketSimulator(scenario, episodes)
        trader = baseline(scenario, policy)
    columns = [INFO_KEYS.index(key) for key in _MEASURES]
    by_round = []
    for move in moves(simulator, [trader] * scenario.users, 0):
        by_round.append(move.step.infos[..., columns].mean(axis=1))
    return np.transpose(by_round)


def _over_time(histories: dict[str, np.ndarray]) -> list[Panel]:
    """Return a panel for each measure, with each history's mean against time."""
    rounds = next(iter(histories.values())).shape[-1]
    minutes = (1 + np.arange(rounds)) * 200 / 60
    return _panels("minutes", minutes, histories, episode_axis=0)


def _panels(
    x_label: str, x: ArrayLike, samples: dict[str, np.ndarray], episode_axis: int
) -> list[Panel]:
    """Return a panel for each measure, with each sample's means over the episodes."""
    panels = []
    for measure, label in enumerate(_MEASURES.values()):
        series = {name: sample[measure].mean(episode_axis) for name, sample in samples.items()}
        panels.append(Panel(x_label, label, x, series))
    return panels


def _gain(better: np.ndarray, worse: np.ndarray) -> str:
    """Return the gain in per cent as text, from arrays whose first axis is the episode."""
    ahead = better.reshape(len(better), -1).mean(axis=1)
    behind = worse.reshape(len(worse), -1).mean(axis=1)
    return cell(estimate(100 * (ahead - behind), behind)) + "%"


def _against_the_primary_market(quick: bool) -> Iterator[Exhibit]:
    secondary = _history("portfolio", 60, quick)
    primary = _history("primary", 60, quick)
    gains = " and ".join(map(_gain, secondary, primary))
    claims = [
        Claim(
            "The secondary market beats a primary one",
            f"by {gains} in throughput and utility",
            positive(*(secondary - primary).mean(axis=2)),
        ),
        Claim("The gains are 30% and 35%", f"{gains}, but with constants that we tuned", None),
    ]
    panels = _over_time({"secondary": secondary, "primary": primary})
    yield Exhibit("Auction Fig. 3", "secondary and primary markets", claims, panels)


def _round_length(quick: bool) -> Iterator[Exhibit]:
    lengths = np.array([25, 50, 100, 200, 400, 800])
    sizes = (50, 100) if quick else (50, 100, 200)

    throughputs = {}  # by number of users, as (lengths, episodes)
    for users in sizes:
        by_length = []
        for length in lengths.tolist():
            rounds = 12_000 // length
            throughput, _ = _history("portfolio", rounds, quick, users=users, round_length=length)
            by_length.append(throughput.mean(axis=1))
        throughputs[users] = np.array(by_length)
    shortest, usual, longest = throughputs[100][[0, 3, 5]]
    claims = [
        Claim(
            "Rounds shorter than 200 s gain little (under 5%)",
            f"{_gain(shortest, usual)} at 25 s",
            positive(1.05 * usual - shortest),
        ),
        Claim(
            "Longer ones lose dramatically (over 10%)",
            f"{_gain(longest, usual)} at 800 s",
            positive(0.9 * usual - longest),
        ),
    ]
    overhead = {"any size": 3600 / lengths}
    series = {f"{users} users": sample.mean(axis=1) for users, sample in throughputs.items()}
    panels = [
        Panel("round length, s", _MEASURES["throughput"], lengths, series, log="x"),
        Panel("round length, s", "overhead: auctions an hour", lengths, overhead, log="x"),
    ]
    yield Exhibit("Auction Fig. 4", "the length of a round", claims, panels)


def _buyer_profit(clearing: Clearing, value: float) -> float:
    """Return the first buyer's profit, at its true `value`."""
    return clearing.bought[0] * (value - (clearing.buy_price or 0))


def _seller_profit(clearing: Clearing, cost: float) -> float:
    """Return the first seller's profit, at its true `cost`."""
    return clearing.sold[0] * ((clearing.sell_price or 0) - cost)


def _gains_from_lies(books: int) -> tuple[float, float]:
    """Return the most that a false price gained a buyer, and a seller, in random books."""
    rng = np.random.default_rng(0)
    gains = []
    for seed in range(books):
        bids, asks = rng.random((2, 5))
        bid_sizes, ask_sizes = rng.integers(1, 5, (2, 5))
        lie = rng.random()
        honest = double_auction(bids, bid_sizes, asks, ask_sizes, seed)
        false_bid = double_auction(np.append(lie, bids[1:]), bid_sizes, asks, ask_sizes, seed)
        false_ask = double_auction(bids, bid_sizes, np.append(lie, asks[1:]), ask_sizes, seed)
        buyer_gain = _buyer_profit(false_bid, bids[0]) - _buyer_profit(honest, bids[0])
        seller_gain = _seller_profit(false_ask, asks[0]) - _seller_profit(honest, asks[0])
        gains.append((buyer_gain, seller_gain))
    by_buyer, by_seller = np.max(gains, axis=0) + 0.0  # which turns -0.0 into 0.0
    return by_buyer, by_seller


def _clear_random_book(traders: int, rng: np.random.Generator) -> Clearing:
    """Clear a book with this many random multi-unit orders on each side."""
    bids = rng.random(traders)
    bid_sizes = rng.integers(1, 11, traders)
    asks = rng.random(traders)
    ask_sizes = rng.integers(1, 11, traders)
    return double_auction(bids, bid_sizes, asks, ask_sizes, rng)


def _auction_theorems(quick: bool) -> Iterator[Exhibit]:
    books = 500 if quick else 20_000
    by_buyer, by_seller = _gains_from_lies(books)
    claim = Claim(
        "No false price pays",
        f"the largest gain in {books:,} books was {by_buyer:g} for a buyer, and {by_seller:g} for "
        "a seller",
        max(by_buyer, by_seller) <= 0,
    )
    yield Exhibit("Auction Theorem 2.4", "truthfulness", [claim])

    rng = np.random.default_rng(0)
    winners = []
    losses = []
    for traders in (10, 20, 40, 80, 160, 320):
        results = [_clear_random_book(traders, rng) for _ in range(books)]
        winners.append(np.mean([np.count_nonzero(result.bought) for result in results]))
        welfare = sum(result.welfare for result in results)
        best_welfare = sum(result.best_welfare for result in results)
        losses.append(1 - welfare / best_welfare)
    slope = np.polyfit(np.log(winners), np.log(losses), 1)[0]
    claims = [
        Claim(
            "Efficiency tends to 100% (a falling loss that ends under 1%)",
            f"losses of {listed(losses, '.1%')}",
            (np.diff(losses) < 0).all() and losses[-1] < 0.01,
        ),
        Claim("The loss falls as 1/K²", f"as K^{slope:.2f}", slope < -1.75),
    ]
    series = {"multi-unit orders": losses}
    panel = Panel("winning buyers, K", "share of welfare lost", winners, series, log="xy")
    yield Exhibit("Auction Theorem 2.6", "efficiency", claims, [panel])


def _against_learning(quick: bool) -> Iterator[Exhibit]:
    histories = {name: _history(policy, 150, quick) for name, policy in _TRADERS.items()}
    histories["primary"] = _history("primary", 150, quick)
    optimal = histories["OPT"][0]  # throughput, as (episodes, rounds)
    learning = histories["Learning"][0]
    early = np.s_[:, :18]
    late = np.s_[:, -30:]
    claims = [
        Claim(
            "OPT is 20% ahead of Learning at first (over 15%)",
            f"by {_gain(optimal[early], learning[early])} in the first hour",
            positive((optimal[early] - 1.15 * learning[early]).mean(axis=1)),
        ),
        Claim(
            "Learning catches up (to within 5%)",
            f"OPT leads by {_gain(optimal[late], learning[late])} after seven hours",
            positive((1.05 * learning[late] - optimal[late]).mean(axis=1)),
        ),
    ]
    panels = _over_time(histories)
    yield Exhibit("Portfolio Fig. 2", "portfolios and our reading of the learners", claims, panels)


def _market_size(quick: bool) -> Iterator[Exhibit]:
    sizes = [20, 50, 100, 150, 200]
    samples = {}  # by trader, as (measures, sizes, episodes)
    for name, policy in _TRADERS.items():
        by_size = [_history(policy, 18, quick, users=users).mean(axis=2) for users in sizes]
        samples[name] = np.stack(by_size, axis=1)
    throughput, utility = samples["OPT"]
    at_100_users = sizes.index(100)
    optimal = throughput[at_100_users]
    dyna_q = samples["Learning-H"][0, at_100_users]
    q_learning = samples["Learning"][0, at_100_users]
    claims = [
        Claim(
            "Each user's throughput falls as the market grows",
            listed(throughput.mean(axis=1)),
            positive(*-np.diff(throughput, axis=0)),
        ),
        Claim(
            "OPT's utility rises as the market grows",
            listed(utility.mean(axis=1)),
            positive(utility[-1] - utility[0]),
        ),
        Claim(
            "OPT beats Learning-H, which beats Learning",
            "throughput at 100 users: "
            + listed([optimal.mean(), dyna_q.mean(), q_learning.mean()], ".3f"),
            positive(optimal - dyna_q, dyna_q - q_learning),
        ),
    ]
    panels = _panels("users", sizes, samples, episode_axis=1)
    yield Exhibit("Portfolio Fig. 3", "the size of the market", claims, panels)


STUDIES = (
    _against_the_primary_market,
    _round_length,
    _auction_theorems,
    _against_learning,
    _market_size,
)
