"""The mesh's steps in bids, values and megabits a second."""

import numpy as np

from spectrum_arena.catalogue.narrator import Columns, Narrator, whole
from spectrum_arena.envs.mesh import AdmissionSimulator, UnseenAdmissionSimulator, sealed_bids
from spectrum_arena.envs.mesh.admission.simulator import bids_of


class BidderNarrator(Narrator[sealed_bids.SealedBidSimulator]):
    """Gives each bidder's value and bid for a unit."""

    def observed(self, observations: np.ndarray) -> Columns:
        return {"value": self.simulator.values}

    def decided(self, observations: np.ndarray, actions: np.ndarray) -> Columns:
        return {"action_bid": sealed_bids.bids_of(self.simulator.scenario, actions)}


class AdmissionNarrator(Narrator[AdmissionSimulator]):
    """Gives each session's bid and status, and the one that an action admits."""

    def observed(self, observations: np.ndarray) -> Columns:
        fields = self.fields(observations)
        admitted = fields["admitted"] > 0.5
        return {
            "bid": bids_of(self.simulator.scenario, self.simulator.levels)[:, None],
            "arrival": whole(fields["arrival"] * self.interface.choices),
            "status": _statuses(admitted, self.interface.masks(observations)),
        }

    def decided(self, observations: np.ndarray, actions: np.ndarray) -> Columns:
        added = self.after(actions).admitted - self.simulator.admitted  # the session's bit
        return _admission(added[:, None] >> np.arange(self.interface.choices) & 1)

    def kinds(self, observations: np.ndarray, actions: np.ndarray, seat: int) -> list[str]:
        fields = self.fields(observations)
        chosen = _played(actions, self.interface.masks(observations), fields["arrival"])
        earlier = whole(fields["admitted"].sum(axis=1))
        pairs = zip(chosen, earlier, strict=True)
        return [f"admits session {session} with {count} already in" for session, count in pairs]


class UnseenAdmissionNarrator(Narrator[UnseenAdmissionSimulator]):
    """Gives the same on networks from a pool, with each session's share of each bottleneck."""

    def observed(self, observations: np.ndarray) -> Columns:
        simulator = self.simulator
        shares = self.fields(observations)["shares"]
        return {
            "bid": simulator.bids[:, None],
            "rate": simulator.rates[:, None],
            "status": _statuses(simulator.admitted, simulator.open)[:, None],
            "share": shares.reshape(simulator.copies, 1, simulator.scenario.bottlenecks, -1),
        }

    def decided(self, observations: np.ndarray, actions: np.ndarray) -> Columns:
        return _admission(self.after(actions).admitted & ~self.simulator.admitted)

    def kinds(self, observations: np.ndarray, actions: np.ndarray, seat: int) -> list[str]:
        bids = self.fields(observations)["bid"]  # 0 unless the session is waiting
        arrivals = np.arange(self.interface.choices)
        chosen = _played(actions, self.interface.masks(observations), arrivals)
        higher = (bids > bids[np.arange(len(bids)), chosen, None]).sum(axis=1)
        kinds = (
            "admits the highest bid that fits",
            "admits the second highest bid that fits",
            "admits the third highest bid that fits",
            "admits a bid below the three highest that fit",
        )
        return [kinds[count] for count in higher.clip(max=len(kinds) - 1)]


def _statuses(admitted: np.ndarray, waiting: np.ndarray) -> np.ndarray:
    return np.select([admitted, waiting], ["admitted", "waiting"], "no room")


def _admission(added: np.ndarray) -> Columns:
    """Spell out the step that admits the session marked in each row, if any."""
    words = np.char.add("admit session ", added.argmax(axis=1).astype(str))
    return {"action": np.where(added.any(axis=1), words, "none")[:, None]}


def _played(actions: np.ndarray, waiting: np.ndarray, arrivals: np.ndarray) -> np.ndarray:
    """Return the session that each action admits. A masked one admits the earliest that fits."""
    earliest = np.where(waiting, arrivals, np.inf).argmin(axis=1)
    return np.where(waiting[np.arange(len(actions)), actions], actions, earliest)
