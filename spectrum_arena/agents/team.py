"""The learners of one run: a single one, or one for each seat, taking turns to best-respond."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from spectrum_arena.agents.network import POLICY_FILE, StoredPolicy, seat_folder
from spectrum_arena.envs import Context, Policy

if TYPE_CHECKING:
    from spectrum_arena.agents.learner import Learner

TURNS = 8  # that each independent learner gets


class Latest(Policy):
    """Stands in for another seat's learner, and plays as that one did when its last turn ended.

    Until that learner exists it plays the `first` policy, as making a learner may step its env.
    """

    def __init__(self, first: Policy) -> None:
        super().__init__(first.interface)
        self.policy = first

    def act(self, observations: np.ndarray, context: Context) -> np.ndarray:
        return self.policy.act(observations, context)


class Team:
    """The learners of one run. Independent ones play against each other's `stand_ins`."""

    def __init__(self, learners: "Sequence[Learner]", stand_ins: Sequence[Latest] = ()) -> None:
        self.learners = learners
        self._stand_ins = stand_ins

    @property
    def steps(self) -> int:
        return sum(learner.steps for learner in self.learners)

    def learn(self, until: int, go_on: Callable[[], bool]) -> None:
        """Train until `steps` reaches `until`, or until `go_on`, asked at every step, says no."""
        turns = TURNS if self._stand_ins else 1
        for turn in range(1, turns + 1):
            share = math.ceil(until * turn / (turns * len(self.learners)))
            for learner in self.learners:
                self._update_stand_ins()
                if learner.steps < share and go_on():
                    learner.learn(share, go_on, turn / turns)

    def refill(self) -> None:
        """Give each learner back the replay buffer that a finished run doesn't keep."""
        self._update_stand_ins()
        for learner in self.learners:
            learner.refill()

    def _update_stand_ins(self) -> None:
        for stand_in, owner in zip(self._stand_ins, self.learners, strict=False):
            stand_in.policy = owner.policy()

    def policies(self) -> list[StoredPolicy]:
        return [learner.policy() for learner in self.learners]

    def save(self, folder: Path, resumable: bool) -> None:
        for seat, learner in enumerate(self.learners):
            learner.save(seat_folder(folder, seat), resumable)
            learner.policy().save(seat_folder(folder, seat) / POLICY_FILE)
