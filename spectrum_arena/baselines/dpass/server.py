"""The server's schemes. Equation (14) is solved as in the paper, by trying every allocation."""

import math
from typing import Literal

import numpy as np

from spectrum_arena._support.errors import TooLargeError
from spectrum_arena.envs import Context, Policy
from spectrum_arena.envs.dpass import ServerScenario, ServerSimulator
from spectrum_arena.envs.dpass.allocation import OUTCOMES, Auctioneer, Table
from spectrum_arena.envs.dpass.server_simulator import action_for, decode

MAX_AUCTIONS = 100_000  # in one search: allocations × sessions

Scheme = Literal["exhaustive", "max-min", "equal"]


class Search:
    """Every allocation of the `scenario`'s units, and the choice among them.

    One table of auctions serves every bandwidth price V, since bidding doesn't depend on it.
    """

    def __init__(self, scenario: ServerScenario) -> None:
        operators = len(scenario.operators)
        size = math.comb(scenario.units + operators, operators) * scenario.sessions
        if size > MAX_AUCTIONS:
            raise TooLargeError(
                f"{scenario.name}: a search would take {size:,} auctions, past the limit of "
                f"{MAX_AUCTIONS:,}; use fewer units, operators or sessions"
            )
        self._auctioneer = Auctioneer(scenario)
        rows: list[tuple[int, ...]] = [()]
        for _ in range(operators):
            rows = [(*row, count) for row in rows for count in range(scenario.units + 1 - sum(row))]
        # Ties go to the allocation that leaves the most bandwidth free.
        self.allocations = np.array(sorted(rows, key=sum))

    def tabulate(self, positions: np.ndarray, ranks: np.ndarray) -> Table:
        """Positions are (cases, sessions, users) in metres; ranks (cases, sessions, operators)."""
        units = np.broadcast_to(self.allocations, (len(positions), *self.allocations.shape))
        return self._auctioneer.tabulate(positions, ranks, units)

    def choose(
        self, table: Table, scheme: Scheme, bandwidth_price: float | None = None
    ) -> np.ndarray:
        """The row of `allocations` for each case: the best that leaves no operator at a loss."""
        auctioneer = self._auctioneer
        prices = auctioneer.rules.bandwidth_price if bandwidth_price is None else bandwidth_price
        viable = (table.incomes >= self.allocations * auctioneer.unit * prices).all(axis=-1)
        if scheme == "max-min":
            keys = np.moveaxis(table.acceptances, -1, 0)
        else:
            keys = table.outcomes[None, ..., OUTCOMES.index("utilisation")]
        for key in keys:  # each breaks the ties that the earlier ones leave
            best = np.where(viable, key, 0).max(axis=-1, keepdims=True)
            viable &= key >= best * (1 - 1e-6)
        return viable.argmax(axis=-1)


class Server(Policy):
    """`exhaustive` maximises utilisation, and `max-min` the acceptances from the lowest up.
    `equal` asks the same for every operator, and leaves loss-makers to be dropped.

    `scheme` is one of those, for the server of the `scenario`.
    """

    def __init__(self, scenario: ServerScenario, scheme: Scheme = "exhaustive") -> None:
        super().__init__(ServerSimulator.interface_for(scenario))
        self._scenario, self._scheme = scenario, scheme
        self._search = None if scheme == "equal" else Search(scenario)

    def act(self, observations: np.ndarray, context: Context) -> np.ndarray:
        scenario, search, operators = self._scenario, self._search, len(self._scenario.operators)
        if search is None:
            units = np.full((len(observations), operators), scenario.units // operators)
            return action_for(scenario, units)
        chosen, at_once = [], max(MAX_AUCTIONS // len(search.allocations), 1)
        for first in range(0, len(observations), at_once):
            table = search.tabulate(*decode(scenario, observations[first : first + at_once]))
            chosen.append(search.choose(table, self._scheme))
        return action_for(scenario, search.allocations[np.concatenate(chosen)])
