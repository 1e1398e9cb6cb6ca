"""Admission on networks from a pool, as a batched simulator."""

from typing import TYPE_CHECKING

import numpy as np
from gymnasium.spaces import Discrete

from spectrum_arena._support.kernels import kernel
from spectrum_arena.envs.interface import Interface, Items, flat_box, laid_out, seats
from spectrum_arena.envs.mesh.admission.simulator import list_sessions
from spectrum_arena.envs.mesh.metrics import ADMISSION_METRICS
from spectrum_arena.envs.mesh.unseen.bottlenecks import TICKS
from spectrum_arena.envs.mesh.unseen.pools import member, pool_for
from spectrum_arena.envs.mesh.unseen.scenario import UnseenAdmissionScenario
from spectrum_arena.envs.simulator import Metric, Ratios, Simulator, Totals
from spectrum_arena.envs.streams import uniforms

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# These index the observation's blocks.
BID = 0
RATE = 1
SHARES = slice(2, -1)
OPEN = -1
# Shares that add up to less than this fit. Too much by a single tick adds up to more.
ROOM = 1 + 0.5 / TICKS


def highest_bid_of(scenario: UnseenAdmissionScenario) -> float:
    """Return the bid that an observation shows as 1."""
    return scenario.max_value * scenario.max_rate * (scenario.routers - 1)


def blocks_of(scenario: UnseenAdmissionScenario, observations: np.ndarray) -> np.ndarray:
    """Return a view of the observations, shaped (rows, blocks, sessions)."""
    return observations.reshape(len(observations), scenario.bottlenecks + 3, scenario.sessions)


class UnseenAdmissionSimulator(Simulator[UnseenAdmissionScenario]):
    """A provider admits sessions one by one, on a network that each episode draws from a pool.

    Sessions fit together if their shares add up to at most 1 on every bottleneck.
    """

    def __init__(self, scenario: UnseenAdmissionScenario, copies: int = 1) -> None:
        super().__init__(scenario, copies)
        self._pool = pool_for(scenario)
        shape = (copies, scenario.sessions)
        self._fit = (self._pool.loads <= TICKS).all(axis=2)  # in an empty network
        self.network = np.zeros(copies, np.int64)  # its place in the pool
        self.order = np.zeros(shape, np.int64)  # each arrival's place among the network's sessions
        self.bids, self.rates = np.zeros((2, *shape))
        self.admitted, self.open = np.zeros((2, *shape), bool)
        self.loads = np.zeros((*shape, scenario.bottlenecks), np.int16)
        self.spare = np.zeros((copies, scenario.bottlenecks), np.int16)

    @staticmethod
    def interface_for(scenario: UnseenAdmissionScenario) -> Interface:
        count = scenario.sessions
        spaces = (flat_box(0, 1, (scenario.bottlenecks + 3) * count), Discrete(count))
        items = Items.in_blocks(count, scenario.bottlenecks + 3)
        items = items._replace(loads=tuple(range(scenario.bottlenecks + 3))[SHARES])
        return Interface(
            seats("provider", 1),
            *spaces,
            ("admitted", "rate"),
            masked=True,
            items=items,
            fields=laid_out(
                (
                    "bid",
                    count,
                    "Each session's bid / (`max_value` · `max_rate` · (`routers` − 1)). Sessions "
                    "go in order of arrival, and are 0 throughout once admitted or unable to fit.",
                ),
                ("rate", count, "Each session's rate / `max_rate`."),
                (
                    "shares",
                    scenario.bottlenecks * count,
                    "For each bottleneck in turn, the share of its remaining airtime that each "
                    "session needs.",
                ),
                (
                    "mask",
                    count,
                    "1 for each waiting session that still fits; at the end, for the first.",
                ),
            ),
            action_fields=laid_out(
                ("admit", count, "The session to admit; if masked, the earliest that still fits."),
            ),
            reward="The admitted session's bid: its value · its rate · the hops of its route. "
            "Terminated when no waiting session fits.",
        )

    def begin(self, where: np.ndarray) -> None:
        scenario = self.scenario
        pool = self._pool
        count = self.scenario.sessions
        draws = uniforms(self.world, 2 * count + 1, where)
        self.network[where] = draws[:, -1] * len(pool.rates)
        self.order[where] = draws[:, :count].argsort(axis=1)
        drawn = self.network[where, None] * count + self.order[where]
        rates = pool.rates.take(drawn)
        hops = pool.hops.take(drawn)
        values = scenario.min_value + (scenario.max_value - scenario.min_value) * draws[:, count:-1]
        self.rates[where] = rates
        self.bids[where] = values * rates * hops
        self.loads[where] = pool.loads.reshape(-1, scenario.bottlenecks).take(drawn, axis=0)
        self.spare[where] = TICKS
        self.admitted[where] = False
        self.open[where] = self._fit.take(drawn)

    def advance(
        self, actions: np.ndarray, rewards: np.ndarray, terminated: np.ndarray, infos: np.ndarray
    ) -> None:
        _admit(
            self.loads,
            self.spare,
            self.admitted,
            self.open,
            self.bids,
            self.rates,
            actions,
            rewards,
            terminated,
            infos,
        )

    def observe(self, out: np.ndarray) -> None:
        scenario = self.scenario
        blocks = blocks_of(scenario, out)
        _observe(
            self.loads,
            self.spare,
            self.open,
            self.bids,
            self.rates,
            highest_bid_of(scenario),
            scenario.max_rate,
            blocks,
        )

    @classmethod
    def metrics_for(cls, scenario: UnseenAdmissionScenario) -> dict[str, Metric]:
        """Return the unit and the meaning of each metric."""
        return dict(ADMISSION_METRICS)

    def metrics(self, totals: Totals, judged: slice) -> Ratios:
        names = {"revenue": "reward", "admitted": "admitted", "carried_rate": "rate"}
        return {name: (totals[key][:, 0], 1) for name, key in names.items()}

    def describe(self, copy: int) -> str:
        rows = (self.bids[copy], self.rates[copy], self.admitted[copy], self.open[copy])
        return f"{self._heading(copy)}\n{list_sessions(*rows)}"

    def draw(self, figure: "Figure", copy: int) -> None:
        from spectrum_arena.envs.mesh.picture import draw_bottlenecks

        network, sessions = member(self.scenario, int(self.network[copy]))
        arrivals = tuple(sessions[place] for place in self.order[copy])
        draw_bottlenecks(figure, network, arrivals, self.admitted[copy], self.loads[copy].T)
        figure.suptitle(self._heading(copy), fontsize=10)

    def _heading(self, copy: int) -> str:
        return (
            f"network {self.network[copy]} of the {self.scenario.pool or 'train'} pool: "
            f"revenue {self.bids[copy] @ self.admitted[copy]:.1f}, "
            f"{self.open[copy].sum()} of {self.scenario.sessions} sessions still fit"
        )


@kernel
def _admit(
    loads: np.ndarray,
    spare: np.ndarray,
    admitted: np.ndarray,
    waiting: np.ndarray,
    bids: np.ndarray,
    rates: np.ndarray,
    actions: np.ndarray,
    rewards: np.ndarray,
    terminated: np.ndarray,
    infos: np.ndarray,
) -> None:
    """Admit one session in each copy, and turn away those that then no longer fit."""
    for copy in range(len(actions)):
        fits = waiting[copy]
        left = spare[copy]
        asked = actions[copy, 0]
        chosen = asked if fits[asked] else fits.argmax()
        if fits[chosen]:
            admitted[copy, chosen] = True
            fits[chosen] = False
            rewards[copy, 0] = bids[copy, chosen]
            infos[copy, 0, 0] = 1
            infos[copy, 0, 1] = rates[copy, chosen]
            for bottleneck in range(len(left)):
                left[bottleneck] -= loads[copy, chosen, bottleneck]
        for session in range(len(fits)):
            if not fits[session]:
                continue
            for bottleneck in range(len(left)):
                fits[session] &= loads[copy, session, bottleneck] <= left[bottleneck]
        terminated[copy] = not fits.any()


@kernel
def _observe(
    loads: np.ndarray,
    spare: np.ndarray,
    waiting: np.ndarray,
    bids: np.ndarray,
    rates: np.ndarray,
    highest_bid: float,
    highest_rate: float,
    out: np.ndarray,
) -> None:
    """Write the bid, rate and shares of each waiting session into `out`."""
    for copy in range(len(out)):
        out[copy, OPEN, 0] = not waiting[copy].any()  # a mask may never be empty
        for session, fits in enumerate(waiting[copy]):
            if fits:
                seen = out[copy, :, session]
                seen[BID] = bids[copy, session] / highest_bid
                seen[OPEN] = 1
                seen[RATE] = rates[copy, session] / highest_rate
                for bottleneck, left in enumerate(spare[copy]):
                    share = np.float32(loads[copy, session, bottleneck]) / np.float32(max(left, 1))
                    seen[RATE + 1 + bottleneck] = share
