"""Many auctions among the same few sessions, each of which builds on what the last ones proved.

An optimum shows that one set of sessions fits, and that every dearer set does not. A table of all
sets keeps both, and settles most later winners and prices without an integer program.
"""

import numpy as np

from spectrum_arena.envs.mesh.network.flows import Sessions
from spectrum_arena.envs.mesh.network.graph import Network
from spectrum_arena.envs.mesh.scheduling.integer_programs import NO_DEADLINE
from spectrum_arena.envs.mesh.sessions.auction import WinnerProgram

_TIE = 1e-7  # of the highest offer


class RepeatedAuction:
    """Clears auctions, and keeps which sets of sessions are known to fit and which still may."""

    def __init__(self, network: Network, sessions: Sessions) -> None:
        self._network = network
        self._sessions = sessions
        self._sets = np.arange(1 << len(sessions))
        self._bits = 1 << np.arange(len(sessions))
        self._members = self._sets[:, None] & self._bits > 0
        ends = network.components[[session[:2] for session in sessions]]
        self._fits = self._sets == 0
        self._may_fit = ~(self._members @ (ends[:, 0] != ends[:, 1]))

    def outcome(self, offers: np.ndarray) -> tuple[float, float]:
        """Return the sum of the winning offers, and that of the VCG payments."""
        won = self._winners(offers)
        payments = 0.0
        for winner in np.flatnonzero(won):
            others = np.where(np.arange(len(offers)) == winner, 0, offers)
            payments += others @ self._winners(others) - others @ won
        return float(offers @ won), float(payments)

    def _winners(self, offers: np.ndarray) -> np.ndarray:
        weights = offers / (offers.max() or 1)
        values = self._members @ weights
        bidding = ~(self._members @ (offers == 0))
        best = int(np.where(self._fits & bidding, values, -1).argmax())
        rivals = self._may_fit & bidding & (values > values[best] + _TIE)
        if rivals.any():
            found = self._best_of(rivals, weights)
            self._fits |= self._sets & ~found == 0
            if values[found] > values[best]:
                best = found
            self._may_fit &= values <= values[best] + _TIE
        return self._members[best]

    def _best_of(self, rivals: np.ndarray, weights: np.ndarray) -> int:
        """Return the dearest of the `rivals` that fits, as a bit mask, or the empty set."""
        members = self._members[rivals]
        used = members.any(axis=0)
        everywhere = members.all(axis=0)
        sessions = tuple(self._sessions[each] for each in np.flatnonzero(used))
        program = WinnerProgram(self._network, sessions, for_proofs=True)
        program.limit(-weights[used], -(members @ weights).min() + _TIE / 2)
        program.limit(-1.0 * everywhere[used], -everywhere.sum())
        # Rule out the smallest sets that are known not to fit, and so all that contain them.
        smaller_may_fit = self._may_fit[self._sets[:, None] & ~self._bits] | ~self._members
        least_misfits = ~self._may_fit & smaller_may_fit.all(axis=1) & ~(self._members @ ~used)
        for misfit in self._members[least_misfits][:, used]:
            program.limit(1.0 * misfit, misfit.sum() - 1)
        won, _, _ = program.best(weights[used], NO_DEADLINE)
        return int(self._bits[used] @ won)
