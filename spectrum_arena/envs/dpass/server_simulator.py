"""The spectrum policy server as a batched simulator."""

import math
from itertools import combinations_with_replacement

import numpy as np

from spectrum_arena.envs.dpass import bidding
from spectrum_arena.envs.dpass.allocation import (
    MAX_MIN,
    OUTCOMES,
    Auctioneer,
    info_keys_of,
    scaled_to_fit,
)
from spectrum_arena.envs.dpass.metrics import AUCTION_METRICS
from spectrum_arena.envs.dpass.picture import PicturedSimulator
from spectrum_arena.envs.dpass.scenario import ServerScenario
from spectrum_arena.envs.dpass.standalone import AuctionResult, run_auction
from spectrum_arena.envs.interface import Interface, Items, flat_box, laid_out, seats
from spectrum_arena.envs.simulator import Metric, Ratios, Totals
from spectrum_arena.envs.streams import uniforms

_GRID = 2**23  # positions lie on a grid that float32 observations hold exactly
_LONGEST_MENU = 500


def units_of(scenario: ServerScenario, actions: np.ndarray) -> np.ndarray:
    """Return the units that actions ask for, scaled down if they exceed the supply."""
    requests = (actions.astype(float) + 1) / 2 * scenario.units
    return scaled_to_fit(requests, scenario.units)


def action_for(scenario: ServerScenario, units: np.ndarray) -> np.ndarray:
    """Return the action that asks for these units."""
    return 2 * units / scenario.units - 1


def decode(scenario: ServerScenario, observations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each session's positions in metres, and the operators' ranks in a tie."""
    sessions = observations.astype(float).reshape(len(observations), scenario.sessions, -1)
    users = scenario.users
    operators = len(scenario.operators)
    ranks = np.rint(sessions[..., users : users + operators] * operators).astype(np.int64)
    return (sessions[..., :users] + 1) / 2 * scenario.length, ranks


def _operators_as_items(scenario: ServerScenario) -> Items | None:
    """Return where each operator's rank and needs lie in an observation.

    The result is None if the operators' costs differ, since no observation shows them.
    """
    if scenario.costs_differ:
        return None
    users = scenario.users
    count = len(scenario.operators)
    places = np.arange(scenario.sessions * (users + count + count * users))
    _, ranks, needs = np.hsplit(places.reshape(scenario.sessions, -1), [users, users + count])
    by_session = np.dstack([ranks, needs.reshape(-1, count, users)])
    rows = by_session.swapaxes(0, 1).reshape(count, -1)
    return Items(tuple(map(tuple, rows.tolist())))


def _whole_splits(scenario: ServerScenario) -> tuple[tuple[float, ...], ...]:
    """Return the actions that hand out all units, if there are few of them."""
    units = scenario.units
    cuts = len(scenario.operators) - 1
    if not 1 < math.comb(units + cuts, cuts) <= _LONGEST_MENU:
        return ()
    edges = list(combinations_with_replacement(range(units + 1), cuts))
    splits = np.diff(edges, prepend=0, append=units)
    actions = action_for(scenario, splits).tolist()
    return tuple(map(tuple, actions))


class ServerSimulator(PicturedSimulator[ServerScenario]):
    """The server shares out bandwidth among myopic operators. One step is one allocation.

    Requests that come to more than there is are scaled down, and all are rounded to whole units.
    While any operator would make a loss over the sessions, the worst is dropped and the auctions
    are rerun.

    Args:
        scenario: The operators, the users and the server's supply.
        copies: The number of servers that are stepped together.
    """

    def __init__(self, scenario: ServerScenario, copies: int = 1) -> None:
        super().__init__(scenario, copies)
        self._auctioneer = Auctioneer(scenario)
        operators = len(scenario.operators)
        self.positions = np.zeros((copies, scenario.sessions, scenario.users))
        self.ranks = np.zeros((copies, scenario.sessions, operators), np.int64)
        # The last allocation and its first session, for the picture.
        self._shown = (self.positions[:, 0].copy(), self.ranks[:, 0].copy())
        self.units = np.zeros((copies, operators), np.int64)

    @staticmethod
    def interface_for(scenario: ServerScenario) -> Interface:
        users = scenario.users
        operators = len(scenario.operators)
        per_session = users + operators + operators * users
        return Interface(
            agents=seats("server", 1),
            observation_space=flat_box(-3, 2, scenario.sessions * per_session),
            action_space=flat_box(-1, 1, operators),
            info_keys=info_keys_of(scenario),
            items=_operators_as_items(scenario),
            menu=_whole_splits(scenario),
            fields=laid_out(
                ("position", users, "Each user's place, from −1 to 1; sorted if users are alike."),
                ("rank", operators, "Each operator's rank / operators; the lowest wins a tie."),
                (
                    "need",
                    operators * users,
                    "For each operator, and its users in rising order: log₂(4 · the share of all "
                    "bandwidth that would give the user its `half_rate`), clipped to [−3, 2].",
                ),
                (
                    "later_sessions",
                    (scenario.sessions - 1) * per_session,
                    "The three fields above for each further session that the allocation lasts.",
                ),
            ),
            action_fields=laid_out(
                ("bandwidth", operators, "For each operator, from −1 for none to 1 for all."),
            ),
            reward="The bandwidth that users are expected to take up, in MHz, as a mean over the "
            "sessions. Truncated after `max_cycles` allocations.",
        )

    def begin(self, where: np.ndarray) -> None:
        self._draw_sessions(where)
        self._shown[0][where] = self.positions[where, 0]
        self.units[where] = 0

    def advance(
        self, actions: np.ndarray, rewards: np.ndarray, terminated: np.ndarray, infos: np.ndarray
    ) -> None:
        auctioneer = self._auctioneer
        wanted = units_of(self.scenario, actions[:, 0])
        self.units, table = auctioneer.settle(self.positions, self.ranks, wanted)
        profits = auctioneer.profits(table.incomes, self.units)
        infos[:, 0] = auctioneer.infos(table, self.units, profits)
        rewards[:] = infos[..., OUTCOMES.index("utilisation")]
        self._shown = (self.positions[:, 0].copy(), self.ranks[:, 0].copy())
        self._draw_sessions(np.ones(self.copies, bool))

    def observe(self, out: np.ndarray) -> None:
        scenario = self.scenario
        efficiency = bidding.efficiencies(scenario, bidding.distances(scenario, self.positions))
        need = self._auctioneer.rules.demand.half_rate / (efficiency * scenario.bandwidth)
        needs = np.sort(np.log2(4 * need).clip(-3, 2), axis=-1).reshape(*need.shape[:2], -1)
        ranks = self.ranks / len(scenario.operators)
        parts = (2 * self.positions / scenario.length - 1, ranks, needs)
        out[:] = np.concatenate(parts, axis=-1).reshape(out.shape)

    @classmethod
    def metrics_for(cls, scenario: ServerScenario) -> dict[str, Metric]:
        """Return the unit and the meaning of each metric."""
        metrics = AUCTION_METRICS | {
            "min_acceptance": Metric("share", "The lowest of the users' chances of accepting."),
            "profit": Metric("money", "The sum of the operators' profits."),
            "allocated": Metric("MHz", "The bandwidth that operators are given."),
        }
        if scenario.has_objective:
            meaning = "The users who may accept an offer, plus the lowest of their chances."
            metrics[MAX_MIN] = Metric("users", meaning)
        return metrics

    def metrics(self, totals: Totals, judged: slice) -> Ratios:
        return {key: (totals[key][:, 0], totals["steps"][:, 0]) for key in self.interface.info_keys}

    def describe(self, copy: int) -> str:
        return f"units: {self.units[copy].tolist()}\n{super().describe(copy)}"

    def _shown_auction(self, copy: int) -> tuple[np.ndarray, np.ndarray, AuctionResult]:
        positions = self._shown[0][copy]
        bandwidths = self.units[copy] * self._auctioneer.unit
        result = run_auction(self.scenario, positions, bandwidths, self._shown[1][copy])
        return positions, bandwidths, result

    def _draw_sessions(self, where: np.ndarray) -> None:
        scenario = self.scenario
        per_session = scenario.users + len(scenario.operators)
        draws = uniforms(self.world, scenario.sessions * per_session, where)
        draws = draws.reshape(-1, scenario.sessions, per_session)
        positions = np.rint(draws[..., : scenario.users] * _GRID) / _GRID * scenario.length
        if not scenario.users_differ:
            positions = np.sort(positions)
        self.positions[where] = positions
        self.ranks[where] = draws[..., scenario.users :].argsort()
