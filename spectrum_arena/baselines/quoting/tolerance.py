"""How much an equilibrium may leave to gain."""

from typing import NamedTuple

from spectrum_arena._support.errors import warn

_ROUNDING = 1e-12  # a gain so small is no gain, even where nothing is earned


class Tolerance(NamedTuple):
    """A provider may gain a `share` of the profit, and never more than `most`."""

    share: float
    most: float

    def at(self, profit: float) -> float:
        """Return the gain that is allowed where a provider earns `profit`."""
        return max(min(self.share * abs(profit), self.most), _ROUNDING)

    def warn_if_passed(self, subject: str, gain: float, profit: float) -> None:
        """Warn that `subject` has not settled if `gain` is more than is allowed."""
        if not gain <= self.at(profit):
            warn(
                f"{subject} has not settled: a provider could gain {gain:.2g} where it earns "
                f"{profit:.3g}, so figures that are measured against it are approximate"
            )
