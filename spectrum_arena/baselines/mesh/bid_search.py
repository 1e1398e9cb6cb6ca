"""A best response in a sealed-bid auction, by trying every bid on a grid.

What a bid wins and pays doesn't depend on the bidder's own value. So one pass over sampled rivals
gives both for every bid, and the best bid for any value follows. The response sees only its own
value, as any policy does.
"""

from collections.abc import Sequence

import numpy as np

from spectrum_arena.envs import Context, Policy, Predictor
from spectrum_arena.envs.lineup import Lineup
from spectrum_arena.envs.mesh.sealed_bids import SealedBidSimulator, bids_of, values_of

_SEED = 2**33 + 2**32  # beyond the seeds that evaluation may use


class SearchedBids(Policy):
    """The best of `bids` evenly spaced bids for `seat`, against the others in `table`.

    Each copy of `auction` is one sample of the others' bids.
    """

    def __init__(
        self, auction: SealedBidSimulator, table: Sequence[Predictor], seat: int, bids: int
    ) -> None:
        super().__init__(auction.interface)
        self._scenario = auction.scenario
        self._actions = np.linspace(-1, 1, bids)[:, None]
        auction.reset(_SEED)
        offers = bids_of(self._scenario, Lineup(auction, table).actions())
        outcomes = []
        for bid in bids_of(self._scenario, self._actions):
            offers[:, seat] = bid
            outcomes.append([part[:, seat].mean() for part in auction.clear(offers)])
        self._won, self._paid = np.transpose(outcomes)

    def act(self, observations: np.ndarray, context: Context) -> np.ndarray:
        utilities = values_of(self._scenario, observations)[:, None] * self._won - self._paid
        return self._actions[utilities.argmax(axis=1)]
