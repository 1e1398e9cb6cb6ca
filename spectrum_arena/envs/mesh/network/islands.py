"""The parts of a network that can't reach each other, and what that does to its sessions."""

import numpy as np

from spectrum_arena.envs.mesh.network.flows import Sessions
from spectrum_arena.envs.mesh.network.graph import Network, shared_bands
from spectrum_arena.measurements.routers import joining_range


class Islands:
    """Finds a network's islands. `stranded` lists the sessions without a route."""

    def __init__(self, network: Network, sessions: Sessions) -> None:
        self.network = network
        self.sessions = len(sessions)
        island_of = network.components
        self.number = len(set(island_of.tolist()))
        self.stranded: list[int] = []
        for index, session in enumerate(sessions):
            if island_of[session.source] != island_of[session.destination]:
                self.stranded.append(index)

    @property
    def joining_range(self) -> float | None:
        """Return the least `tx_range` that leaves one island, or None if the bands allow none."""
        found = joining_range(np.where(shared_bands(self.network), self.network.distances, np.inf))
        return found if found < np.inf else None

    def __str__(self) -> str:
        listed = ", ".join(map(str, self.stranded))
        which = f"session {listed} has no route"
        if len(self.stranded) == self.sessions:
            which = f"no session has a route ({listed})"
        elif len(self.stranded) > 1:
            which = f"sessions {listed} have no route"
        fix = "no tx_range joins them, since some share no band with the rest"
        if (needed := self.joining_range) is not None:
            fix = f"tx_range: {needed:.0f} would join them"
            if needed > self.network.interference_range:
                fix += ", with an interference_range as long"
        return (
            f"at tx_range {self.network.tx_range:g} the {self.network.routers} routers form "
            f"{self.number} islands, and {which}; {fix}"
        )
