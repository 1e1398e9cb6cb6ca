"""D-Pass's steps in metres, hertz and prices. Users go by their number, and not nearest first."""

import numpy as np

from spectrum_arena.catalogue.narrator import Columns, Narrator
from spectrum_arena.envs.dpass import OperatorSimulator, PurchaseSimulator, ServerSimulator, bidding
from spectrum_arena.envs.dpass.scenario import Region
from spectrum_arena.envs.dpass.server_simulator import units_of
from spectrum_arena.envs.simulator import Step


class OperatorNarrator(Narrator[OperatorSimulator]):
    """Gives the offer that each action makes to each user, and whether it leads."""

    def observed(self, observations: np.ndarray) -> Columns:
        now = self.simulator.now
        rules = self.simulator.rules
        columns = _links(self.simulator.scenario, now.efficiency)
        has_offer = now.holder[:, None] != bidding.NOBODY
        return columns | {
            "acceptance": now.standing[:, None],
            "held_by": np.select([self._holds(), has_offer], ["self", "rival"], "nobody"),
            "locked": now.standing[:, None] >= rules.demand.max_acceptance,
            "offered_hz": now.share * now.bandwidth[..., None],
            "bandwidth_hz": now.bandwidth,
            "fixed_cost": rules.fixed_cost[None],
        }

    def decided(self, observations: np.ndarray, actions: np.ndarray) -> Columns:
        offers = self.after(actions).now
        columns = {}
        if self.simulator.scenario.actions == "assisted":
            chosen = [offers.modes == bidding.LOCK, offers.modes == bidding.SKIP]
            columns["action_mode"] = np.select(chosen, ["lock", "skip"], "best offer")
        offered = offers.acceptance > 0
        return columns | {
            "action_hz": offers.share * offers.bandwidth[..., None],
            "action_price": np.where(offered, offers.price, np.nan),
            "action_acceptance": offers.acceptance,
        }

    def resulted(self, observations: np.ndarray, step: Step) -> Columns:
        return {"leads": self._holds()}

    def _holds(self) -> np.ndarray:
        return self.simulator.now.holder[:, None] == self.seats[:, None]


class PurchaseNarrator(Narrator[PurchaseSimulator]):
    """Gives the bandwidth that each operator asks for, and what it is granted."""

    def observed(self, observations: np.ndarray) -> Columns:
        scenario = self.simulator.scenario
        positions = self.simulator.positions
        efficiency = bidding.efficiencies(scenario, bidding.distances(scenario, positions))
        return {
            "position_m": positions[:, None],
            **_links(scenario, efficiency),
            "wins_ties": self.simulator.leader[:, None] == self.seats,
        }

    def decided(self, observations: np.ndarray, actions: np.ndarray) -> Columns:
        return {"action_units": actions, "action_hz": actions * self.simulator.scenario.unit}

    def resulted(self, observations: np.ndarray, step: Step) -> Columns:
        return {"granted_hz": self.simulator.units * self.simulator.scenario.unit}


class ServerNarrator(Narrator[ServerSimulator]):
    """Gives each operator's share, and what it keeps once those that make a loss are dropped."""

    def observed(self, observations: np.ndarray) -> Columns:
        scenario = self.simulator.scenario
        positions = self.simulator.positions
        efficiency = bidding.efficiencies(scenario, bidding.distances(scenario, positions))
        return {
            "position_m": positions[:, None],
            "rank": self.simulator.ranks[:, None],
            "need_hz": _needs(scenario, efficiency)[:, None],
        }

    def decided(self, observations: np.ndarray, actions: np.ndarray) -> Columns:
        units = units_of(self.simulator.scenario, actions[:, 0])[:, None]
        return {"action_units": units, "action_hz": self._hertz(units)}

    def resulted(self, observations: np.ndarray, step: Step) -> Columns:
        return {"granted_hz": self._hertz(self.simulator.units[:, None])}

    def _hertz(self, units: np.ndarray) -> np.ndarray:
        scenario = self.simulator.scenario
        return units * scenario.bandwidth / scenario.units


def _needs(region: Region, efficiency: np.ndarray) -> np.ndarray:
    """Return the hertz that would give each user its `half_rate`."""
    return bidding.rules_for(region).demand.half_rate / efficiency


def _links(region: Region, efficiency: np.ndarray) -> Columns:
    """Return each operator's bit/s/Hz to each user, its best rival's, and the user's need."""
    best_rival = []
    for operator in range(efficiency.shape[1]):
        best_rival.append(np.delete(efficiency, operator, axis=1).max(axis=1, initial=0))
    return {
        "efficiency": efficiency,
        "rival_efficiency": np.stack(best_rival, axis=1),
        "need_hz": _needs(region, efficiency),
    }
