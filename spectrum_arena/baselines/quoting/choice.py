"""The chance that a quote wins the customer.

Only how many rivals quote each level matters, and not which. So rivals who randomise are summed
over multisets of actions, which are far fewer than their joint actions.
"""

import math
from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np

from spectrum_arena._support.errors import TooLargeError
from spectrum_arena.envs.quoting.rules import Terms

MAX_MULTISETS = 20_000
_CHUNK = 500_000  # values held at once


def _affordable(terms: Terms) -> np.ndarray:
    """(classes, levels): the chance that each level, in rising order, is the highest affordable."""
    reach = np.exp(-np.outer(terms.sensitivity, np.sort(terms.levels)))
    return -np.diff(reach, append=0)


def win_chances(terms: Terms, actions: np.ndarray) -> np.ndarray:
    """(classes, rows, seats) for rows of joint actions."""
    levels = np.append(np.inf, terms.levels)[actions]
    lowest = levels.min(axis=1, keepdims=True).clip(max=terms.levels.max())
    weights, chances = np.exp((lowest - levels) / terms.loyalty), 0.0
    for top, likelihood in zip(np.sort(terms.levels), _affordable(terms).T, strict=True):
        appeal = weights * (levels <= top)
        chances += (
            likelihood[:, None, None] * appeal / appeal.sum(axis=1, keepdims=True).clip(min=1)
        )
    return np.asarray(chances)


def chances_against_averages(terms: Terms, rivals: np.ndarray) -> np.ndarray:
    """(classes, actions) against any number of independent (rivals, classes, actions) mixtures.

    With W the rivals' weight over ours, E[1 / (1 + W)] = ∫ e^(−t) E[e^(−tW)] dt, which factorises.
    The trapezoid rule in log t gives it to about 1e-11.
    """
    step, levels = 0.3, terms.levels
    times = np.exp(np.arange(-26, 4, step))
    ratios = np.exp(((levels[:, None] - levels) / terms.loyalty).clip(max=60))  # (ours, theirs)
    hazard = -np.expm1(-ratios[..., None] * times)
    chances = np.zeros((len(terms.sensitivity), 1 + len(levels)))
    for top, likelihood in zip(np.sort(levels), _affordable(terms).T, strict=True):
        within = levels <= top
        spared = (1 - np.tensordot(rivals[..., 1:] * within, hazard, (2, 1))).prod(axis=0)
        chances[:, 1:] += likelihood[:, None] * within * (spared @ (step * times * np.exp(-times)))
    return chances


def check_size(terms: Terms) -> None:
    rivals, levels = len(terms.channels) - 1, len(terms.levels)
    if (count := math.comb(levels + rivals, rivals)) > MAX_MULTISETS:
        raise TooLargeError(
            f"{rivals} rivals can quote in {count:,} ways, past the exact solver's limit of "
            f"{MAX_MULTISETS:,}; use fewer seats or price_levels"
        )


class Choice:
    """Quotes are (classes, states, actions) arrays of chances, and so are the answers."""

    def __init__(self, terms: Terms) -> None:
        actions = range(1 + len(terms.levels))
        self._grown, sets = [], [()]
        for size in range(1, len(terms.channels)):
            larger = list(combinations_with_replacement(actions, size))
            place = {each: index for index, each in enumerate(larger)}
            grown = [[place[tuple(sorted((*each, action)))] for action in actions] for each in sets]
            self._grown.append(np.array(grown))
            sets = larger  # type: ignore[assignment]
        joint = np.array([(action, *each) for each in sets for action in actions])
        self._wins = win_chances(terms, joint)[..., 0].reshape(-1, len(sets), len(actions))

    def ours(self, rivals: Sequence[np.ndarray], states: int) -> np.ndarray:
        """Our chance with each action."""
        return self._expected(rivals, self._wins, states)

    def rival(self, quotes: np.ndarray, others: Sequence[np.ndarray]) -> np.ndarray:
        """The chance of the rival who makes `quotes`, for each action of ours."""
        classes, states, actions = quotes.shape
        table = self._wins[:, self._grown[-1]].reshape(classes, -1, actions * actions)
        both = self._expected(others, table, states).reshape(classes, states, actions, actions)
        return np.einsum("ksor,ksr->kso", both, quotes)

    def _expected(self, rivals: Sequence[np.ndarray], table: np.ndarray, states: int) -> np.ndarray:
        """The mean of a (classes, multisets, values) table."""
        out, size = np.empty((len(table), states, table.shape[2])), _CHUNK // table.shape[1]
        for kind in range(len(table)):
            for first in range(0, states, size):
                rows = slice(first, first + size)
                mixture = np.ones((1, len(out[kind, rows])))
                for grown, quotes in zip(self._grown, rivals, strict=False):
                    larger = np.zeros((grown.max() + 1, mixture.shape[1]))
                    live = mixture.any(axis=1)
                    for action, chance in enumerate(quotes[kind, rows].T):
                        if chance.any():
                            larger[grown[live, action]] += mixture[live] * chance
                    mixture = larger
                out[kind, rows] = mixture.T @ table[kind]
        return out
