"""Chapter 4's evaluation, on the book's random networks, most of which aren't connected."""

from collections.abc import Iterator

import numpy as np

from spectrum_arena.envs.mesh import random_network, session_auction
from spectrum_arena.envs.mesh.network.generators import random_sessions
from spectrum_arena.envs.mesh.sessions.repeated import RepeatedAuction
from spectrum_arena.papers._cases import solved
from spectrum_arena.papers._exhibits import Claim, Exhibit, Panel, listed, positive

# By whether bids are per rate: the two figures, the range of values, and the largest lie.
_MANNERS = {
    False: ("Fig. 4.1", "Fig. 4.3", (100, 150), 100),
    True: ("Fig. 4.2", "Fig. 4.4", (3, 10), 3),
}
_SIZES = ((15, 3), (20, 3), (15, 5), (20, 5))


def _outcomes(
    routers: int, bands: int, counts: tuple[int, ...], seed: int
) -> list[list[tuple[float, float]]]:
    """For each manner, the winning bids and the payments as sessions are added to one network."""
    network = random_network(routers, 400, bands, 0.75, seed)
    rng = np.random.default_rng([seed, 1])
    sessions = random_sessions(routers, counts[-1], 30, 90, rng)
    auction, outcomes = RepeatedAuction(network, sessions), []
    for per_rate, (*_, values_between, _) in _MANNERS.items():
        units = [session.rate if per_rate else 1 for session in sessions]
        offers = rng.uniform(*values_between, len(sessions)) * units
        outcomes.append([auction.outcome(offers * (np.arange(len(offers)) < n)) for n in counts])
    return outcomes


def revenue(quick: bool) -> Iterator[Exhibit]:
    counts, draws = ((3, 7), 4) if quick else ((3, 5, 7, 9, 11), 100)
    cases = [(*size, counts, seed) for size in _SIZES for seed in range(draws)]
    outcomes = np.reshape(solved(_outcomes, cases), (len(_SIZES), draws, 2, len(counts), 2))
    for per_rate, (source, *_) in _MANNERS.items():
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
        panels = [
            Panel("sessions", label, counts, dict(zip(names, values.mean(axis=1), strict=True)))
            for label, values in (("winning bids", bids), ("payments", payments))
        ]
        title = f"revenue, with bids per {'rate' if per_rate else 'session'}"
        yield Exhibit(source, title, claims, panels)


def _utilities(per_rate: bool, seed: int) -> list[float]:
    """The first session's, with a true bid and with a false one. NaN where it loses."""
    *_, values_between, reach = _MANNERS[per_rate]
    rng = np.random.default_rng([seed, 2])
    network = random_network(15, 400, 3, 0.75, rng)
    sessions = random_sessions(15, 7, 30, 90, rng)
    value, *others = rng.uniform(*values_between, 7)
    results = (
        session_auction(network, sessions, [bid, *others], per_rate)
        for bid in (value, value + rng.uniform(-reach, reach))
    )
    return [
        value - result.prices[0] if 0 in result.winners and result.prices else np.nan
        for result in results
    ]


def truthfulness(quick: bool) -> Iterator[Exhibit]:
    draws = 25 if quick else 500
    for per_rate, (_, source, *_) in _MANNERS.items():
        utilities = np.transpose(solved(_utilities, [(per_rate, seed) for seed in range(draws)]))
        won, (honest, lying) = ~np.isnan(utilities), np.nan_to_num(utilities)
        # A bidder who can't be carried gets 0 under any mechanism, which is no evidence.
        telling = int(won.any(axis=0).sum())
        claim = Claim(
            "Truthful bids never lose money, and no lie pays",
            f"least utility {honest.min():.3g}; "
            f"largest gain from a lie {round((lying - honest).max(), 9):.3g}; "
            f"the bidder won with one bid or both in {telling} of {draws} auctions",
            honest.min() >= 0 and (lying <= honest + 1e-9).all() if telling else None,
        )
        series = {"truthful": honest, "untruthful": lying}
        panel = Panel("data set", "utility", np.arange(draws), series, dots=True)
        title = f"truthfulness, with bids per {'rate' if per_rate else 'session'}"
        yield Exhibit(source, title, [claim], [panel])
