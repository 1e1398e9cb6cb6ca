"""The schedule's linear program over paths, which are brought in as their prices ask for them.

It has the optimum of `ScheduleProgram` and a row for each link, not for each session and router.
"""

from typing import NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from spectrum_arena._support.kernels import allocating_kernel
from spectrum_arena.envs.mesh.network.flows import Sessions
from spectrum_arena.envs.mesh.network.graph import Network
from spectrum_arena.envs.mesh.scheduling.schedule_lp import add_columns, new_program, unsolved

_PRIMAL_SIMPLEX = 4  # new columns and new values leave the last basis feasible
_GAIN = 1e-9


class PathPlan(NamedTuple):
    """This is an optimum, as a `Plan` is. The last of the `resource_prices` is that of time."""

    value: float
    levels: np.ndarray
    shares: np.ndarray
    link_prices: np.ndarray
    resource_prices: np.ndarray
    time_price: float


class PathProgram:
    """This program has rows for each session's paths, each link's load and each resource.

    The one resource is time, unless `limits` gives the amounts of others.
    """

    def __init__(self, network: Network, sessions: Sessions, limits: ArrayLike = (1.0,)) -> None:
        self._network = network
        self._sessions = sessions
        self._count = len(sessions)
        self._rates = np.array([session.rate for session in sessions])
        self._links = slice(self._count, self._count + len(network.links.sender))
        high = np.append(np.zeros(self._links.stop), limits)
        self._highs = new_program(np.full(len(high), -np.inf), high)
        self._highs.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX)
        self._highs.setOptionValue("presolve", "off")
        add_columns(self._highs, sparse.eye_array(len(high), self._count, format="csc"))
        self._levels = np.arange(self._count, dtype=np.int32)
        bounds = (np.zeros(self._count), np.ones(self._count))
        self._highs.changeColsBounds(self._count, self._levels, *bounds)
        self._set_columns = np.zeros(0, int)
        self._paths: set[tuple[int, bytes]] = set()
        self._add_paths(np.ones(len(network.links.sender)), np.full(self._count, np.inf))

    def add_sets(self, rates: sparse.csr_array, uses: sparse.csr_array | None = None) -> None:
        """Add sets, given their (sets, links) `rates` and their (sets, resources) `uses`."""
        count = rates.shape[0]
        first = self._highs.getNumCol()
        spent = sparse.csr_array(np.ones((count, 1))) if uses is None else uses
        rows = sparse.hstack([sparse.csr_array((count, self._count)), -rates, spent], format="csr")
        add_columns(self._highs, rows.T)
        self._set_columns = np.append(self._set_columns, np.arange(first, first + count))

    def solve(self, values: np.ndarray, high: ArrayLike = 1.0) -> PathPlan:
        """Return the best plan with levels from 0 to 1, for sessions whose `high` is not 0."""
        highs = self._highs
        values = np.where(high, values, -1.0)
        highs.changeColsCost(self._count, self._levels, -values)
        while True:
            solution = self._run()
            prices = np.maximum(-np.array(solution.row_dual), 0)
            if not self._add_paths(prices[self._links], np.minimum(prices[: self._count], values)):
                break
        found = np.maximum(solution.col_value, 0)
        levels = found[: self._count]
        shares = found[self._set_columns]
        if not np.isfinite(found.sum() + prices.sum()):
            raise unsolved("its answer is not finite")
        links = prices[self._links]
        resources = prices[self._links.stop :]
        return PathPlan(float(values @ levels), levels, shares, links, resources, float(prices[-1]))

    def costs(self, link_prices: np.ndarray) -> np.ndarray:
        return cheapest_paths(self._network, self._sessions, link_prices)[0]

    def _run(self) -> highspy.HighsSolution:
        for _ in ("from the last basis", "from none"):
            self._highs.run()
            if (status := self._highs.getModelStatus()) == highspy.HighsModelStatus.kOptimal:
                return self._highs.getSolution()
            self._highs.clearSolver()
        raise unsolved(self._highs.modelStatusToString(status))

    def _add_paths(self, prices: np.ndarray, worth: np.ndarray) -> bool:
        """Add each cheapest path that is new and worth its cost, and return whether any was."""
        costs, used = cheapest_paths(self._network, self._sessions, prices)
        columns = []
        for session in np.flatnonzero(costs < worth - _GAIN).tolist():
            key = (session, used[session].tobytes())
            if key not in self._paths:
                self._paths.add(key)
                column = np.zeros(self._links.stop)
                column[session] = -1.0
                column[self._links] = self._rates[session] * used[session]
                columns.append(column)
        if columns:
            add_columns(self._highs, sparse.csc_array(np.transpose(columns)))
        return bool(columns)


def cheapest_paths(
    network: Network, sessions: Sessions, prices: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each session's rate times its cheapest path's price (∞ if none), and its links."""
    links = network.links
    ends = np.array([session[:2] for session in sessions], np.int64)
    costs, used = _cheapest_paths(links.sender, links.receiver, network.routers, prices, ends)
    return costs * [session.rate for session in sessions], used


@allocating_kernel
def _cheapest_paths(
    sender: np.ndarray, receiver: np.ndarray, routers: int, prices: np.ndarray, ends: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the cost of each session's path and the links on it, by Bellman and Ford's method."""
    costs = np.empty(len(ends))
    used = np.zeros((len(ends), len(sender)), np.bool_)
    for session in range(len(ends)):
        source = ends[session, 0]
        router = ends[session, 1]
        distance = np.full(routers, np.inf)
        arrival = np.full(routers, -1)
        distance[source] = 0.0
        changed = True
        while changed:
            changed = False
            for link in range(len(sender)):
                # Among free links, fewer are better.
                through = distance[sender[link]] + prices[link] + 1e-15
                if through < distance[receiver[link]]:
                    distance[receiver[link]] = through
                    arrival[receiver[link]] = link
                    changed = True
        costs[session] = distance[router]
        while arrival[router] >= 0:
            used[session, arrival[router]] = True
            router = sender[arrival[router]]
    return costs, used
