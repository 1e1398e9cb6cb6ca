"""The words for arrivals, quotes and evictions, which the models with leased channels share."""

from typing import NamedTuple, TypeVar

import numpy as np

from spectrum_arena.catalogue.narrator import Columns, Narrator, whole
from spectrum_arena.envs.leasing.rules import (
    EVICT_AT_RANDOM,
    REJECT,
    VACATION,
    Rules,
    pick_eviction,
)
from spectrum_arena.envs.quoting.rules import AFTER_CLASSES, FREE, IDLE, VACATING
from spectrum_arena.envs.quoting.simulator import QuotingSimulator

Sim = TypeVar("Sim", bound=QuotingSimulator)
NO_CHOICE = "none"
_NUMBERS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")


class Door(NamedTuple):
    """What a provider faces at some decisions. The arrays share their leading axes."""

    rules: Rules
    customers: np.ndarray  # (..., classes)
    free: np.ndarray
    event: np.ndarray

    @classmethod
    def seen(
        cls, rules: Rules, fields: Columns, most_customers: np.ndarray, channels: np.ndarray | int
    ) -> "Door":
        """Read the observed `fields` of a provider that can have so many customers and channels."""
        customers = whole(fields["customers"] * most_customers)
        free = whole(fields["free"] * channels * rules.channel_capacity)
        arriving = fields["arriving"]
        events = np.where(arriving.any(axis=-1), arriving.argmax(axis=-1), VACATION)
        return cls(rules, customers, free, events)

    @property
    def has_room(self) -> np.ndarray:
        """This marks the decisions at which a customer arrives, and fits."""
        return (self.event != VACATION) & (self.free >= self.rules.bandwidth[self.event])

    def spell(self, actions: np.ndarray, accept: str, decline: str) -> np.ndarray:
        """Return each action in words, as it is played, or "none" where there is no choice."""
        words = np.full(actions.shape, NO_CHOICE, object)
        words[self.has_room] = np.where(actions[self.has_room] == REJECT, decline, accept)
        for place in map(tuple, np.argwhere(self.free < 0)):
            words[place] = f"evict {self._evicted(place, int(actions[place]))}"
        return words.astype(str)

    def kinds(self, actions: np.ndarray, answers: list[str]) -> list[str]:
        """Name each row's kind of decision. `answers` say what it would do to an arrival."""
        has_room = self.has_room
        kinds = []
        for row, free in enumerate(self.free.tolist()):
            if has_room[row]:
                customer = f"class {self.event[row]}"
                kinds.append(f"{answers[row]} {customer} with {counted(free, 'unit')} free")
            elif free < 0:
                evicted = self._evicted((row,), int(actions[row]))
                kinds.append(f"evicts {evicted} when {counted(-free, 'unit')} short")
            else:
                kinds.append("has no choice")
        return kinds

    def _evicted(self, place: tuple[int, ...], action: int) -> str:
        if action == EVICT_AT_RANDOM:
            return "at random"
        shortfall = -int(self.free[place])
        way, _ = pick_eviction(self.rules, self.customers[place].copy(), shortfall, action)
        numbers = enumerate(self.rules.evictions[shortfall, way])
        return " and ".join(f"{number} of class {kind}" for kind, number in numbers if number)


def counted(number: int, noun: str) -> str:
    """Return a count in words, such as "one unit" or "12 units"."""
    word = _NUMBERS[number] if number < len(_NUMBERS) else str(number)
    return f"{word} {noun}" if number == 1 else f"{word} {noun}s"


def event_names(events: np.ndarray, channel_lost: np.ndarray) -> np.ndarray:
    """Return each event in words. A vacation that isn't the observer's own is a rival's."""
    arrivals = np.char.add(np.char.add("class ", events.astype(str)), " arrives")
    vacations = np.where(channel_lost > 0.5, "channel lost", "rival loses a channel")
    return np.where(events == VACATION, vacations, arrivals)


class QuotingNarrator(Narrator[Sim]):
    """Counts customers, channels and units of bandwidth, and gives each quote as a price."""

    def observed(self, observations: np.ndarray) -> Columns:
        fields = self.fields(observations)
        door = self.door(observations, self.seats)
        del fields["arriving"]
        fields.pop("seat", None)
        columns = {"event": event_names(door.event, fields.pop("channel_lost")), **fields}
        columns["customers"] = door.customers
        columns["idle"] = whole(fields["idle"] * self.simulator.terms.channels)
        columns["free"] = door.free
        for name in ("rivals_idle", "rivals_free", "rivals_with_room"):
            if name in columns:  # a summary holds shares, and no counts
                columns[f"{name}_share"] = columns.pop(name)
        if "rivals" in columns:
            columns |= self._rivals(columns.pop("rivals"))
        return columns

    def decided(self, observations: np.ndarray, actions: np.ndarray) -> Columns:
        door = self.door(observations, self.seats)
        quotes = door.has_room & (actions != REJECT)
        levels = np.where(quotes, self._levels(actions), np.nan)
        list_prices = np.array([kind.price for kind in self.simulator.scenario.classes])
        return {
            "action": door.spell(actions, "quote", "refuse"),
            "action_level": levels,
            "action_price": levels * list_prices[door.event],
        }

    def kinds(self, observations: np.ndarray, actions: np.ndarray, seat: int) -> list[str]:
        answers = []
        for action, level in zip(actions, self._levels(actions), strict=True):
            quote = f"quotes {level:g} times the list price to"
            answers.append("refuses" if action == REJECT else quote)
        return self.door(observations, seat).kinds(actions, answers)

    def door(self, observations: np.ndarray, seats: np.ndarray | int) -> Door:
        """Return what the observers in these `seats` face."""
        terms = self.simulator.terms
        limits = (terms.most_customers[seats], terms.channels[seats])
        return Door.seen(self.simulator.rules, self.fields(observations), *limits)

    def _levels(self, actions: np.ndarray) -> np.ndarray:
        levels = self.simulator.terms.levels
        return levels[actions.clip(1, len(levels)) - 1]

    def _rivals(self, values: np.ndarray) -> Columns:
        """Return the rivals' counts, from the next seat on."""
        terms = self.simulator.terms
        count, classes = terms.most_customers.shape
        parts = values.reshape(*values.shape[:2], count - 1, classes + AFTER_CLASSES)
        rivals = (self.seats[:, None] + np.arange(1, count)) % count
        channels = terms.channels[rivals]
        capacity = channels * self.simulator.rules.channel_capacity
        return {
            "rival_customers": whole(parts[..., :classes] * terms.most_customers[rivals]),
            "rival_idle": whole(parts[..., classes + IDLE] * channels),
            "rival_free": whole(parts[..., classes + FREE] * capacity),
            "rival_channel_lost": whole(parts[..., classes + VACATING]),
        }
