"""Rules that fit in a sentence, and have up to four numbers."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from gymnasium.spaces import Box

from spectrum_arena._support.errors import InputError
from spectrum_arena.envs import Context, Interface, Policy
from spectrum_arena.envs.interface import action_shape, choice_counts
from spectrum_arena.envs.policy import sample_rows

MAX_NUMBERS = 4


class Span(NamedTuple):
    """Where to look for one of a rule's numbers: from `low` to `high`, and only `whole` ones if so.

    The search always tries `start`.
    """

    low: float
    high: float
    start: float
    whole: bool = False


@dataclass(frozen=True)
class Rule:
    """`act(observations, *numbers)` gets each number as an array with one value for each row.

    `sentence` has a `{}` for each number. A `timed` rule also gets, last, the steps taken so far. A
    `random` one gives the chance of each `Discrete` action. One for several kinds of `decisions`
    may have four numbers for each. `spans` says where to look for each.
    """

    sentence: str
    spans: tuple[Span, ...]
    act: Callable[..., np.ndarray]
    timed: bool = False
    random: bool = False
    decisions: int = 1

    def __post_init__(self) -> None:
        if len(self.spans) > MAX_NUMBERS * self.decisions:
            raise InputError(f"a simple rule has at most {MAX_NUMBERS} numbers: {self.sentence}")

    @property
    def start(self) -> np.ndarray:
        return np.array([span.start for span in self.spans], float)


class RulePolicy(Policy):
    """A rule with its numbers: one set of them, or one for each row."""

    repeatable = True

    def __init__(self, interface: Interface, rule: Rule, numbers: np.ndarray) -> None:
        super().__init__(interface)
        self._rule, self.numbers, self.memory_size = rule, numbers, int(rule.timed)
        self.randomised = rule.random
        if rule.random and not rule.timed:
            self.probabilities = self._answers

    @property
    def sentence(self) -> str:
        return self._rule.sentence.format(*(f"{number:g}" for number in self.numbers))

    def act(self, observations: np.ndarray, context: Context) -> np.ndarray:
        actions = self._answers(observations, *context.memory.T)
        context.memory[:] += 1
        if self._rule.random:
            return sample_rows(actions, context.streams)
        space = self.interface.action_space
        return actions.clip(-1, 1) if isinstance(space, Box) else actions.astype(np.int64)

    def _answers(self, observations: np.ndarray, *steps: np.ndarray) -> np.ndarray:
        numbers = np.broadcast_to(self.numbers, (len(observations), len(self._rule.spans)))
        return self._rule.act(observations, *numbers.T, *steps)


def constant_rule(interface: Interface) -> Rule:
    """An action with more than four components has the same value in all of them."""
    space = interface.action_space
    shape = action_shape(space)
    size = shape[0] if shape else 1
    if isinstance(space, Box):
        spans = [Span(-1, 1, 0)] * size
    else:
        spans = [Span(0, int(count) - 1, 0, whole=True) for count in choice_counts(space)]
    spans = spans if size <= MAX_NUMBERS else [min(spans)]
    return Rule(
        f"Always play {', '.join(['{}'] * len(spans))}.", tuple(spans), partial(_constant, shape)
    )


def _constant(shape: tuple[int, ...], observations: np.ndarray, *numbers: np.ndarray) -> np.ndarray:
    return np.column_stack(numbers) * np.ones(shape) if shape else numbers[0]
