"""Places a value between references. Scores, margins and skills are all positions on a scale."""

from dataclasses import dataclass

import numpy as np

from spectrum_arena._support.estimates import UNDEFINED, Estimate, estimate


@dataclass(frozen=True, eq=False)
class Scale:
    """A scale from `zero` to `one`. Each figure is one exact number, or has one for each episode.

    A score runs from the naive baseline to the expert. A skill runs from the floor to the ceiling,
    and has a slope of its own below the floor, down to the naive baseline at `minus_one`. Figures
    for each episode must come from the same seeds, so that the episodes' luck cancels.
    """

    zero: np.ndarray
    one: np.ndarray
    minus_one: np.ndarray | None = None
    lower_is_better: bool = False

    @property
    def is_clear(self) -> bool:
        """Whether `one` is clearly better than `zero`. If not, nothing has a place on it."""
        return self.is_clearly_better(self.one, self.zero)

    def is_clearly_better(self, value: np.ndarray, other: np.ndarray) -> bool:
        """Say whether `value` is better than `other`, exactly or with 95% confidence."""
        return bool(estimate(self._advantage(value, other)).low > self._rounding)

    def can_place(self, value: np.ndarray) -> bool:
        """Say whether the ends of the part that `value` falls in are clearly apart."""
        if not self.is_clear:
            return False
        if self.minus_one is None or not self._has_two_slopes:
            return True
        is_below_zero = self._advantage(value, self.zero).mean() < -self._rounding
        return not is_below_zero or self.is_clearly_better(self.zero, self.minus_one)

    def place(self, value: np.ndarray) -> Estimate:
        """Return the value's position with its 95% interval, or `UNDEFINED` if it has none."""
        if not self.can_place(value):
            return UNDEFINED
        unit_above, unit_below = self.units()
        above = np.array(estimate(value - self.zero, unit_above))
        below = np.array(estimate(value - self.zero, unit_below))
        return Estimate(*np.where(above < 0, below, above).tolist())

    def lead(self, value: np.ndarray, other: np.ndarray) -> Estimate:
        """Return how far `value` is ahead of `other`, in units of the range from zero to one."""
        if not self.is_clear:
            return UNDEFINED
        return estimate(value - other, self.one - self.zero)

    def units(self) -> tuple[np.ndarray, np.ndarray]:
        """Return what one unit of the scale is worth above zero, and below it."""
        above = self.one - self.zero
        if self.minus_one is None or not self.is_clearly_better(self.zero, self.minus_one):
            return above, above
        return above, self.zero - self.minus_one

    def _advantage(self, value: np.ndarray, other: np.ndarray) -> np.ndarray:
        return other - value if self.lower_is_better else value - other

    @property
    def _has_two_slopes(self) -> bool:
        """It has only one if the policy at zero plays just as that at minus one does."""
        return bool(np.abs(self.zero - self.minus_one).max() > self._rounding)

    @property
    def _rounding(self) -> float:
        return 1e-9 * max(abs(self.zero.mean()), abs(self.one.mean()))
