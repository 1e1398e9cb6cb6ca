"""A hotspot's steps in customers, channels and units of bandwidth."""

import numpy as np

from spectrum_arena.catalogue.leasing_steps import Door, event_names
from spectrum_arena.catalogue.narrator import Columns, Narrator, whole
from spectrum_arena.envs.hotspot import HotspotSimulator
from spectrum_arena.envs.leasing.rules import REJECT
from spectrum_arena.envs.simulator import Step


class HotspotNarrator(Narrator[HotspotSimulator]):
    """Spells out each admission, rejection and eviction."""

    def observed(self, observations: np.ndarray) -> Columns:
        fields = self.fields(observations)
        door = self._door(observations)
        del fields["arriving"]
        columns = {"event": event_names(door.event, fields.pop("channel_lost")), **fields}
        columns["customers"] = door.customers
        columns["idle"] = whole(fields["idle"] * door.rules.group_size)
        columns["free"] = door.free
        if "age" in fields:
            now = self.simulator.now
            columns["busy"] = whole(fields["busy"])
            columns["age"] = (now.clock[:, None] - now.channels.last_switch)[:, None]
        if "season" in fields:
            columns["season"] = fields["season"].argmax(axis=-1)
        return columns

    def decided(self, observations: np.ndarray, actions: np.ndarray) -> Columns:
        return {"action": self._door(observations).spell(actions, "admit", "reject")}

    def resulted(self, observations: np.ndarray, step: Step) -> Columns:
        if not self.simulator.scenario.hides_season:
            return {}
        return {"season": self.simulator.calendar.season[:, None].copy()}

    def kinds(self, observations: np.ndarray, actions: np.ndarray, seat: int) -> list[str]:
        answers = np.where(actions == REJECT, "rejects", "admits").tolist()
        kinds = self._door(observations).kinds(actions, answers)
        if not self.simulator.scenario.shows_season:
            return kinds
        seasons = self.fields(observations)["season"].argmax(axis=-1)
        return [f"{kind} in season {season}" for kind, season in zip(kinds, seasons, strict=True)]

    def _door(self, observations: np.ndarray) -> Door:
        rules = self.simulator.rules
        fields = self.fields(observations)
        return Door.seen(rules, fields, rules.most_customers, len(rules.group_of_channel))
