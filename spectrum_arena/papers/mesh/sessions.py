"""Chapter 4's evaluation, on the book's random networks, most of which aren't connected."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from spectrum_arena.envs.mesh import random_network, session_auction
from spectrum_arena.envs.mesh.network.generators import random_sessions
from spectrum_arena.envs.mesh.sessions.repeated import RepeatedAuction
from spectrum_arena.papers._cases import solved
from spectrum_arena.papers._exhibits import Claim, Exhibit, Panel, listed, positive


class _Manner(NamedTuple):
    """A manner of bidding has its own figures and values in the book."""

    unit: str
    revenue_figure: str
    truthfulness_figure: str
    value_range: tuple[float, float]
    largest_lie: float


# The key says whether bids are per rate.
_MANNERS = {
    False: _Manner("session", "Fig. 4.1", "Fig. 4.3", (100, 150), 100),
    True: _Manner("rate", "Fig. 4.2", "Fig. 4.4", (3, 10), 3),
}
_SIZES = ((15, 3), (20, 3), (15, 5), (20, 5))


def _outcomes(
    routers: int, bands: int, counts: tuple[int, ...], seed: int
) -> list[list[tuple[float, float]]]:
    """Return, for each manner, the winning bids and payments as sessions join one network."""
    network = random_network(routers, 400, bands, 0.75, seed)
    rng = np.random.default_rng([seed, 1])
    sessions = random_sessions(routers, counts[-1], 30, 90, rng)
    auction = RepeatedAuction(network, sessions)
    outcomes = []
    for per_rate, manner in _MANNERS.items():
        offers = rng.uniform(*manner.value_range, len(sessions))
        if per_rate:
            offers = offers * [session.rate for session in sessions]
        by_count = []
        for count in counts:
            present = np.arange(len(offers)) < count
            by_count.append(auction.outcome(offers * present))
        outcomes.append(by_count)
    return outcomes


def revenue(quick: bool) -> Iterator[Exhibit]:
    """Yield Figs. 4.1 and 4.2, of revenue against the number of sessions."""
    counts, draws = ((3, 7), 4) if quick else ((3, 5, 7, 9, 11), 100)
    cases = [(*size, counts, seed) for size in _SIZES for seed in range(draws)]
    outcomes = np.reshape(solved(_outcomes, cases), (len(_SIZES), draws, 2, len(counts), 2))
    for per_rate, manner in _MANNERS.items():
        found = outcomes[:, :, int(per_rate)]
        bids, payments = np.moveaxis(found, -1, 0)  # (sizes, draws, counts)
        most = bids[..., -1]
        claims = [
            Claim(
                "More sessions bring more revenue",
                f"winning bids of {listed(bids.mean(axis=(0, 1)), '.0f')}, which the book calls "
                f"revenue; payments of {listed(payments.mean(axis=(0, 1)), '.0f')}",
                positive((most - bids[..., 0]).mean(axis=0)),
            ),
            Claim(
                "So do more routers",
                f"winning bids of {listed(most[:2].mean(axis=1), '.0f')} for 15 and 20",
                positive(most[1] - most[0]),
            ),
            Claim(
                "So do more bands",
                f"winning bids of {listed(most[::2].mean(axis=1), '.0f')} for 3 and 5",
                positive(most[2] - most[0]),
            ),
            Claim(
                "Revenue is the sum of the winning bids",
                f"payments are {payments.sum() / bids.sum():.0%} of it",
                np.allclose(payments, bids),
            ),
        ]
        names = [f"{routers} routers, {bands} bands" for routers, bands in _SIZES]
        panels = []
        for label, values in (("winning bids", bids), ("payments", payments)):
            series = dict(zip(names, values.mean(axis=1), strict=True))
            panels.append(Panel("sessions", label, counts, series))
        title = f"revenue, with bids per {manner.unit}"
        yield Exhibit(manner.revenue_figure, title, claims, panels)


def _utilities(per_rate: bool, seed: int) -> list[float]:
    """Return the first session's utility with a true bid and a false one, or NaN if it loses."""
    manner = _MANNERS[per_rate]
    rng = np.random.default_rng([seed, 2])
    network = random_network(15, 400, 3, 0.75, rng)
    sessions = random_sessions(15, 7, 30, 90, rng)
    value, *others = rng.uniform(*manner.value_range, 7)
    lie = value + rng.uniform(-manner.largest_lie, manner.largest_lie)
    utilities = []
    for bid in (value, lie):
        result = session_auction(network, sessions, [bid, *others], per_rate)
        if 0 in result.winners and result.prices:
            utilities.append(value - result.prices[0])
        else:
            utilities.append(np.nan)
    return utilities


def truthfulness(quick: bool) -> Iterator[Exhibit]:
    """Yield Figs. 4.3 and 4.4, of a bidder's utility with a true bid and with a false one."""
    draws = 25 if quick else 500
    for per_rate, manner in _MANNERS.items():
        utilities = np.transpose(solved(_utilities, [(per_rate, seed) for seed in range(draws)]))
        won = ~np.isnan(utilities)
        honest, lying = np.nan_to_num(utilities)
        # A bidder who can't be carried gets 0 under any mechanism, which is no evidence.
        telling = int(won.any(axis=0).sum())
        holds = None
        if telling:
            holds = honest.min() >= 0 and (lying <= honest + 1e-9).all()
        claim = Claim(
            "Truthful bids never lose money, and no lie pays",
            f"least utility {honest.min():.3g}; "
            f"largest gain from a lie {round((lying - honest).max(), 9):.3g}; "
            f"the bidder won with one bid or both in {telling} of {draws} auctions",
            holds,
        )
        series = {"truthful": honest, "untruthful": lying}
        panel = Panel("data set", "utility", np.arange(draws), series, dots=True)
        title = f"truthfulness, with bids per {manner.unit}"
        yield Exhibit(manner.truthfulness_figure, title, [claim], [panel])
