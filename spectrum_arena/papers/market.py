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
from spectrum_arena.envs.market import MarketScenario, MarketSimulator, double_auction
from spectrum_arena.envs.market.rules import INFO_KEYS
from spectrum_arena.papers._exhibits import Claim, Exhibit, Panel, listed, positive

_MEASURES = {"throughput": "throughput, Mbit/s", "utility": "utility"}
_TRADERS = {"OPT": "portfolio", "Learning": "q-learning", "Learning-H": "dyna-q"}


def _history(policy: str, rounds: int, quick: bool, **settings: Any) -> np.ndarray:
    """The users' mean throughput and utility, as (measures, episodes, rounds)."""
    scenario = load("market-paper", max_cycles=rounds, **settings)
    assert isinstance(scenario, MarketScenario)
    kind, name = (PrimaryMarket, "hold") if policy == "primary" else (MarketSimulator, policy)
    table = [baseline(scenario, name)] * scenario.users
    episode = moves(kind(scenario, 8 if quick else 40), table, 0)
    columns = [INFO_KEYS.index(key) for key in _MEASURES]
    return np.transpose([move.step.infos[..., columns].mean(axis=1) for move in episode])


def _over_time(histories: dict[str, np.ndarray]) -> list[Panel]:
    minutes = (1 + np.arange(next(iter(histories.values())).shape[-1])) * 200 / 60
    return _panels("minutes", minutes, histories, 0)


def _panels(x_label: str, x: ArrayLike, found: dict[str, np.ndarray], axis: int) -> list[Panel]:
    """One for each measure, with its means over `axis`, the episodes."""
    return [
        Panel(x_label, label, x, {name: each[index].mean(axis) for name, each in found.items()})
        for index, label in enumerate(_MEASURES.values())
    ]


def _gain(better: np.ndarray, worse: np.ndarray) -> str:
    """In per cent, from arrays whose first axis is the episode."""
    ahead, behind = (each.reshape(len(each), -1).mean(axis=1) for each in (better, worse))
    return cell(estimate(100 * (ahead - behind), behind)) + "%"


def _against_the_primary_market(quick: bool) -> Iterator[Exhibit]:
    secondary, primary = (_history(name, 60, quick) for name in ("portfolio", "primary"))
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

    def throughput(users: int, length: int) -> np.ndarray:
        history = _history("portfolio", 12_000 // length, quick, users=users, round_length=length)
        return history[0].mean(axis=1)

    found = {
        users: np.array([throughput(users, length) for length in lengths.tolist()])
        for users in sizes
    }
    shortest, usual, longest = found[100][[0, 3, 5]]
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
    series = {f"{users} users": each.mean(axis=1) for users, each in found.items()}
    panels = [
        Panel("round length, s", _MEASURES["throughput"], lengths, series, log="x"),
        Panel("round length, s", "overhead: auctions an hour", lengths, overhead, log="x"),
    ]
    yield Exhibit("Auction Fig. 4", "the length of a round", claims, panels)


def _gains_from_lies(books: int) -> tuple[float, float]:
    """The most that a false price gained a buyer, and a seller, in any of these random books."""
    rng, gains = np.random.default_rng(0), []
    for seed in range(books):
        (bids, asks), sizes, lie = rng.random((2, 5)), rng.integers(1, 5, (2, 5)), rng.random()
        false_bids, false_asks = np.append(lie, bids[1:]), np.append(lie, asks[1:])
        honest, false_bid, false_ask = (
            double_auction(buying, sizes[0], selling, sizes[1], seed)
            for buying, selling in ((bids, asks), (false_bids, asks), (bids, false_asks))
        )
        buyer = [each.bought[0] * (bids[0] - (each.buy_price or 0)) for each in (honest, false_bid)]
        seller = [each.sold[0] * ((each.sell_price or 0) - asks[0]) for each in (honest, false_ask)]
        gains.append((buyer[1] - buyer[0], seller[1] - seller[0]))
    by_buyer, by_seller = np.max(gains, axis=0) + 0.0
    return by_buyer, by_seller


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
    winners, losses = [], []
    for traders in (10, 20, 40, 80, 160, 320):
        orders = ((rng.random(traders), rng.integers(1, 11, traders)) for _ in range(2 * books))
        results = [
            double_auction(*bids, *asks, rng) for bids, asks in zip(orders, orders, strict=True)
        ]
        winners.append(np.mean([np.count_nonzero(result.bought) for result in results]))
        welfare = sum(each.welfare for each in results)
        losses.append(1 - welfare / sum(each.best_welfare for each in results))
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
    histories = {
        name: _history(policy, 150, quick)
        for name, policy in (_TRADERS | {"primary": "primary"}).items()
    }
    early, late = (
        [histories[name][0, :, rounds] for name in ("OPT", "Learning")]
        for rounds in (slice(18), slice(-30, None))
    )
    claims = [
        Claim(
            "OPT is 20% ahead of Learning at first (over 15%)",
            f"by {_gain(*early)} in the first hour",
            positive((early[0] - 1.15 * early[1]).mean(axis=1)),
        ),
        Claim(
            "Learning catches up (to within 5%)",
            f"OPT leads by {_gain(*late)} after seven hours",
            positive((1.05 * late[1] - late[0]).mean(axis=1)),
        ),
    ]
    panels = _over_time(histories)
    yield Exhibit("Portfolio Fig. 2", "portfolios and our reading of the learners", claims, panels)


def _market_size(quick: bool) -> Iterator[Exhibit]:
    sizes = [20, 50, 100, 150, 200]
    # By trader: (measures, sizes, episodes).
    found = {
        name: np.stack(
            [_history(policy, 18, quick, users=users).mean(axis=2) for users in sizes], axis=1
        )
        for name, policy in _TRADERS.items()
    }
    (throughput, utility), plain, helped = found.values()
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
            + listed([each[2].mean() for each in (throughput, helped[0], plain[0])], ".3f"),
            positive((throughput - helped[0])[2], (helped[0] - plain[0])[2]),
        ),
    ]
    panels = _panels("users", sizes, found, 1)
    yield Exhibit("Portfolio Fig. 3", "the size of the market", claims, panels)


STUDIES = (
    _against_the_primary_market,
    _round_length,
    _auction_theorems,
    _against_learning,
    _market_size,
)
