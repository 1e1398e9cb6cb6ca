"""The operators' competition as a batched simulator."""

import numpy as np
from gymnasium.spaces import MultiDiscrete

from spectrum_arena._support.kernels import kernel
from spectrum_arena._support.threads import in_parts
from spectrum_arena.envs.dpass import bidding
from spectrum_arena.envs.dpass.bidding import MEASURES, Auctions, Rules
from spectrum_arena.envs.dpass.cells import Workspace, new_workspace
from spectrum_arena.envs.dpass.metrics import AUCTION_METRICS
from spectrum_arena.envs.dpass.picture import PicturedSimulator
from spectrum_arena.envs.dpass.scenario import OperatorScenario
from spectrum_arena.envs.dpass.standalone import AuctionResult, result_of
from spectrum_arena.envs.interface import Interface, Items, flat_box, laid_out, seats
from spectrum_arena.envs.simulator import Metric, Ratios, Totals
from spectrum_arena.envs.streams import uniforms

# An observation has one block of `users` values for each of these,
EFFICIENCY, RIVAL_EFFICIENCY, NEED, STANDING, HELD, LOCKED, SHARE, BLOCKS = range(8)
# then these, and if the users' parameters differ, a block with each one's number.
BANDWIDTH, FIXED_COST, OPENING, SCALARS = range(4)
EFFICIENCY_UNIT = 8.0


class OperatorSimulator(PicturedSimulator[OperatorScenario]):
    """Operators bid for users. One step is one round, and one episode is one auction.

    Users are sorted by distance from the observer, in the observation and in the action. A held
    user is never dropped. With assisted actions, a solver splits the bandwidth, and leaves out
    users who don't pay.

    Args:
        scenario: The operators, the users and the kind of actions.
        copies: The number of auctions that are stepped together.
    """

    def __init__(self, scenario: OperatorScenario, copies: int = 1) -> None:
        super().__init__(scenario, copies)
        self.rules = bidding.rules_for(scenario)
        operators = len(scenario.operators)
        users = scenario.users
        self.now = bidding.new_auctions(copies, operators, users)
        self.now.bandwidth[:] = [operator.bandwidth for operator in scenario.operators]
        self.positions = np.zeros((copies, users))
        self._order = np.zeros((copies, operators, users), np.int64)
        self._profit = np.zeros((copies, operators))

    @staticmethod
    def interface_for(scenario: OperatorScenario) -> Interface:
        users = scenario.users
        assisted = scenario.actions == "assisted"
        best = float(bidding.efficiencies(scenario, np.zeros(1))[0])
        features = (BLOCKS + scenario.users_differ) * users + SCALARS
        kinds = {(operator.bandwidth, operator.fixed_cost) for operator in scenario.operators}
        modes = laid_out(
            (
                "mode",
                users,
                "For each user, nearest first: 0 makes the best offer for this round, 1 locks the "
                "user with an offer at `max_acceptance`, and 2 skips it.",
            ),
        )
        offers = laid_out(
            ("weight", users, "For each user, nearest first; positive ones share the bandwidth."),
            (
                "level",
                users,
                "The acceptance to offer each: −1 is the least allowed, 0 the most profitable, "
                "and 1 `max_acceptance`.",
            ),
        )
        return Interface(
            agents=seats("operator", len(scenario.operators)),
            observation_space=flat_box(-1, 1 + best / EFFICIENCY_UNIT, features),
            action_space=MultiDiscrete([3] * users) if assisted else flat_box(-1, 1, 2 * users),
            info_keys=(*MEASURES, "profit"),
            seats_differ=len(kinds) > 1,
            items=None if scenario.users_differ else Items.in_blocks(users, BLOCKS, SCALARS),
            fields=laid_out(
                ("efficiency", users, "Own bit/s/Hz to each user / 8. Users go nearest first."),
                ("rival_efficiency", users, "The best rival's bit/s/Hz to each user / 8."),
                ("need", users, "The share of own bandwidth for each user's `half_rate`, up to 1."),
                ("acceptance", users, "The chance that each user accepts its best offer so far."),
                (
                    "held",
                    users,
                    "For each user, 1 if that offer is its own, −1 if a rival's, or 0.",
                ),
                ("locked", users, "1 for each user whose best offer can't be beaten."),
                ("share", users, "The share of own bandwidth last offered to each user."),
                ("bandwidth", None, "Own bandwidth / the largest operator's."),
                ("fixed_cost", None, "Own cost of serving a user / the highest operator's."),
                ("first_round", None, "1 in the first round."),
                ("user_number", users * scenario.users_differ, "Each user's number / `users`."),
            ),
            action_fields=modes if assisted else offers,
            reward="The change in expected profit from the offers that lead, so the return is the "
            "final profit. Terminated when bidding ends, or truncated after `max_cycles` "
            "rounds.",
        )

    def begin(self, where: np.ndarray) -> None:
        scenario = self.scenario
        now = self.now
        draws = uniforms(self.world, scenario.users + len(scenario.operators), where)
        positions = scenario.length * draws[:, : scenario.users]
        self.positions[where] = positions
        now.rank[where] = draws[:, scenario.users :].argsort(axis=1)
        distance = bidding.distances(scenario, positions)
        now.efficiency[where] = bidding.efficiencies(scenario, distance)
        self._order[where] = distance.argsort(axis=2)
        self._profit[where] = 0
        _open(now, where)

    def advance(
        self, actions: np.ndarray, rewards: np.ndarray, terminated: np.ndarray, infos: np.ndarray
    ) -> None:
        batch = (self.now, self._order, actions)
        in_parts(self._bid, (), batch, self.copies, cost=self._order[0].size)
        _close(self.rules, self.now, terminated, infos)
        rewards[:] = infos[..., -1] - self._profit
        self._profit[:] = infos[..., -1]

    def _bid(self, auctions: Auctions, order: np.ndarray, actions: np.ndarray) -> None:
        bid = _bid_assisted if self.scenario.actions == "assisted" else _bid_continuous
        bid(self.rules, auctions, new_workspace(self.rules.demand), order, actions)

    def observe(self, out: np.ndarray) -> None:
        _observe(self.rules, self.now, self._order, out)
        if self.scenario.users_differ:
            out[..., -self.scenario.users :] = self._order / self.scenario.users

    @classmethod
    def metrics_for(cls, scenario: OperatorScenario) -> dict[str, Metric]:
        """Return the unit and the meaning of each metric."""
        return {
            "profit": Metric(
                "money", "A scored operator's income, less the price of its bandwidth."
            ),
            **AUCTION_METRICS,
        }

    def metrics(self, totals: Totals, judged: slice) -> Ratios:
        """Return the scored seats' mean profit, and the outcome of the whole auction."""
        return {
            "profit": (totals["reward"][:, judged].mean(axis=1), 1),
            **{key: (totals[f"last_{key}"][:, 0], 1) for key in MEASURES},
            "rounds": (totals["steps"][:, 0], 1),
        }

    def _shown_auction(self, copy: int) -> tuple[np.ndarray, np.ndarray, AuctionResult]:
        return self.positions[copy], self.now.bandwidth[copy], result_of(self.rules, self.now, copy)


@kernel
def _open(auctions: Auctions, where: np.ndarray) -> None:
    for copy in range(len(where)):
        if where[copy]:
            bidding.open_auction(auctions, copy)


@kernel
def _bid_assisted(
    rules: Rules, auctions: Auctions, work: Workspace, order: np.ndarray, actions: np.ndarray
) -> None:
    """Set each operator's modes from its action, and make its best offers under them."""
    for copy in range(actions.shape[0]):
        for operator in range(actions.shape[1]):
            modes = auctions.modes[copy, operator]
            for place, user in enumerate(order[copy, operator]):
                auctions.settled[copy, operator] &= modes[user] == actions[copy, operator, place]
                modes[user] = actions[copy, operator, place]
            bidding.offer_best(rules, auctions, work, copy, operator)


@kernel
def _bid_continuous(
    rules: Rules, auctions: Auctions, work: Workspace, order: np.ndarray, actions: np.ndarray
) -> None:
    """Make the offers that each operator's weights and levels describe."""
    levels = work.newton[0]
    for copy in range(actions.shape[0]):
        for operator in range(actions.shape[1]):
            action = actions[copy, operator]
            for place, user in enumerate(order[copy, operator]):
                auctions.share[copy, operator, user] = max(action[place], 0.0)
                levels[user] = action[len(levels) + place]
            bidding.offer_as_told(rules, auctions, copy, operator, levels)


@kernel
def _close(rules: Rules, auctions: Auctions, terminated: np.ndarray, infos: np.ndarray) -> None:
    """Close the round in every copy, and write the measures and profits to `infos`."""
    for copy in range(len(terminated)):
        terminated[copy] = bidding.close_round(auctions, copy)
        for operator in range(infos.shape[1]):
            bidding.measure(auctions, copy, infos[copy, operator])
            charge = auctions.bandwidth[copy, operator] * rules.bandwidth_price[operator]
            infos[copy, operator, -1] = bidding.income(rules, auctions, copy, operator) - charge


@kernel
def _observe(rules: Rules, auctions: Auctions, order: np.ndarray, out: np.ndarray) -> None:
    """Write each operator's observation, with the users in its own `order`."""
    copies, operators, users = order.shape
    widest = 0.0
    dearest = 1e-300
    for operator in range(operators):
        widest = max(widest, auctions.bandwidth[0, operator])
        dearest = max(dearest, rules.fixed_cost[operator])
    for copy in range(copies):
        for operator in range(operators):
            seen = out[copy, operator]
            bandwidth = auctions.bandwidth[copy, operator]
            for place, user in enumerate(order[copy, operator]):
                efficiency = auctions.efficiency[copy, operator, user]
                rival = 0.0
                for other in range(operators):
                    if other != operator:
                        rival = max(rival, auctions.efficiency[copy, other, user])
                holder = auctions.holder[copy, user]
                standing = auctions.standing[copy, user]
                seen[EFFICIENCY * users + place] = efficiency / EFFICIENCY_UNIT
                seen[RIVAL_EFFICIENCY * users + place] = rival / EFFICIENCY_UNIT
                need = rules.demand.half_rate[user] / (efficiency * bandwidth)
                seen[NEED * users + place] = min(need, 1)
                seen[STANDING * users + place] = standing
                if holder == operator:
                    seen[HELD * users + place] = 1
                elif standing > 0:
                    seen[HELD * users + place] = -1
                else:
                    seen[HELD * users + place] = 0
                seen[LOCKED * users + place] = standing >= rules.demand.max_acceptance
                seen[SHARE * users + place] = auctions.share[copy, operator, user]
            seen[BLOCKS * users + BANDWIDTH] = bandwidth / widest
            seen[BLOCKS * users + FIXED_COST] = rules.fixed_cost[operator] / dearest
            seen[BLOCKS * users + OPENING] = auctions.rounds[copy] == 0
