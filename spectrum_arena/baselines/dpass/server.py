"""The server's schemes. Equation (14) is solved as in the paper, by trying every allocation."""

import math
from typing import Literal

import numpy as np

from spectrum_arena._support.errors import TooLargeError
from spectrum_arena.envs import Context, Policy
from spectrum_arena.envs.dpass import ServerScenario, ServerSimulator
from spectrum_arena.envs.dpass.allocation import OUTCOMES, Auctioneer, Table, info_keys_of
from spectrum_arena.envs.dpass.server_simulator import action_for, decode
from spectrum_arena.envs.objectives import Objective

MAX_AUCTIONS = 100_000  # in one search: allocations × sessions

Scheme = Literal["exhaustive", "max-min", "equal"]


def _list_allocations(units: int, operators: int) -> list[tuple[int, ...]]:
    """Return every way to give the operators at most `units` in all."""
    if operators == 0:
        return [()]
    allocations = []
    for first in range(units + 1):
        for rest in _list_allocations(units - first, operators - 1):
            allocations.append((first, *rest))
    return allocations


class Search:
    """A search tries every allocation of the server's units, and chooses among them.

    One table of auctions serves every bandwidth price V, since bidding doesn't depend on it.

    Args:
        scenario: The server's scenario.

    Attributes:
        allocations: Every allocation, as (allocations, operators), with the fewest units first.

    Raises:
        TooLargeError: A search would take more than 100,000 auctions.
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
        # Ties go to the allocation that leaves the most bandwidth free.
        self.allocations = np.array(sorted(_list_allocations(scenario.units, operators), key=sum))

    def tabulate(self, positions: np.ndarray, ranks: np.ndarray) -> Table:
        """Run the auctions of every allocation in every case.

        Args:
            positions: The users' positions in metres, as (cases, sessions, users).
            ranks: The operators' ranks in a tie, as (cases, sessions, operators).

        Returns:
            The incomes, outcomes and acceptances by case and allocation, as means over sessions.
        """
        units = np.broadcast_to(self.allocations, (len(positions), *self.allocations.shape))
        return self._auctioneer.tabulate(positions, ranks, units)

    def choose(
        self, table: Table, scheme: Scheme, bandwidth_price: float | None = None
    ) -> np.ndarray:
        """Choose the best allocation that leaves no operator at a loss.

        Args:
            table: The result of `tabulate`.
            scheme: `max-min` maximises the acceptances from the lowest up. Any other scheme
                maximises utilisation, or the scenario's objective if that is a weighted sum.
            bandwidth_price: V for every operator, in place of the scenario's prices.

        Returns:
            The row of `allocations` for each case.
        """
        auctioneer = self._auctioneer
        prices: np.ndarray | float = auctioneer.rules.bandwidth_price
        if bandwidth_price is not None:
            prices = bandwidth_price
        charges = self.allocations * auctioneer.unit * prices
        viable = (table.incomes >= charges).all(axis=-1)
        if scheme == "max-min":
            keys = np.moveaxis(table.acceptances, -1, 0)
        else:
            keys = self._rewards(table, table.incomes - charges)[None]
        for key in keys:  # each breaks the ties that the earlier ones leave
            best = np.where(viable, key, -np.inf).max(axis=-1, keepdims=True)
            viable &= key >= best * (1 - 1e-6 * np.sign(best))
        return viable.argmax(axis=-1)

    def _rewards(self, table: Table, profits: np.ndarray) -> np.ndarray:
        """Return the server's reward for each case and allocation, if that allocation stands."""
        scenario = self._auctioneer.scenario
        utilisation = table.outcomes[..., OUTCOMES.index("utilisation")]
        if not isinstance(scenario.objective, tuple):
            return utilisation
        infos = self._auctioneer.infos(table, self.allocations, profits)
        return Objective(scenario.objective, info_keys_of(scenario)).rewards(utilisation, infos)


class Server(Policy):
    """A server shares out bandwidth by one of the paper's schemes.

    Args:
        scenario: The server's scenario.
        scheme: `exhaustive` maximises utilisation, or the weighted sum that is the scenario's
            objective. `max-min` maximises the acceptances from the lowest up. `equal` asks the
            same for every operator, and leaves loss-makers to be dropped.

    Raises:
        TooLargeError: The scheme needs a search of more than 100,000 auctions.
    """

    def __init__(self, scenario: ServerScenario, scheme: Scheme = "exhaustive") -> None:
        super().__init__(ServerSimulator.interface_for(scenario))
        self._scenario = scenario
        self._scheme = scheme
        self._search = None if scheme == "equal" else Search(scenario)

    def act(self, observations: np.ndarray, context: Context) -> np.ndarray:
        scenario = self._scenario
        search = self._search
        operators = len(self._scenario.operators)
        if search is None:
            units = np.full((len(observations), operators), scenario.units // operators)
            return action_for(scenario, units)
        chosen = []
        at_once = max(MAX_AUCTIONS // len(search.allocations), 1)
        for first in range(0, len(observations), at_once):
            positions, ranks = decode(scenario, observations[first : first + at_once])
            table = search.tabulate(positions, ranks)
            chosen.append(search.choose(table, self._scheme))
        return action_for(scenario, search.allocations[np.concatenate(chosen)])
