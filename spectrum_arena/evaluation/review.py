"""Some policies beside all of a scenario's baselines, as the command `evaluate` shows them."""

from collections.abc import Mapping
from functools import cached_property

from spectrum_arena._support.errors import whole_number
from spectrum_arena.catalogue.policies import (
    PolicyLike,
    affordable_baselines,
    names_of_baselines,
    simple_is_ready,
)
from spectrum_arena.catalogue.simple import SIMPLE
from spectrum_arena.envs import Scenario, seeds
from spectrum_arena.evaluation.losses import Loss, losses_in
from spectrum_arena.evaluation.scores import Evaluation, compare_in, track_among
from spectrum_arena.evaluation.skills import Skill, skill_in
from spectrum_arena.evaluation.trials import Trial

LEARNER = "learner"  # what a review calls a trained policy


class Review:
    """Scores the `subjects` and the baselines in one trial, when its results are first read.

    Args:
        scenario: The scenario, as it was trained on.
        subjects: The policies of interest, by name. With none, the expert is reviewed.
        opponents: Who fills the other seats.
        seat: The subjects' own seat.
        track: The track on which the subjects also get a skill, if any.
        episodes: The number of episodes.
        seed: The first episode's seed.
        deterministic: As for `evaluate`.
        with_simple: Whether to include `simple`, which a changed scenario must first tune.
    """

    def __init__(
        self,
        scenario: Scenario,
        subjects: Mapping[str, PolicyLike],
        *,
        opponents: PolicyLike,
        seat: int,
        track: str | None,
        episodes: int,
        seed: int,
        deterministic: bool | None,
        with_simple: bool,
    ) -> None:
        self.scenario = scenario
        self.opponents = opponents
        self.track = track
        self._subjects = dict(subjects)
        self._with_simple = with_simple
        self.trial = Trial(
            scenario.for_evaluation(),
            episodes,
            whole_number("seed", seed, 0, seeds.MAX_CHOSEN),
            opponents=opponents,
            seat=seat,
            track=track or track_among(scenario, opponents),
            deterministic=deterministic,
        )

    @property
    def must_tune_simple(self) -> bool:
        """Whether reading the results starts a search for the best simple rule."""
        trial = self.trial
        return self._with_simple and not simple_is_ready(self.scenario, trial.track, trial.own_seat)

    def first_results(self) -> dict[str, Evaluation]:
        """Score the subjects alone, which needs no tuning."""
        expert = self.scenario.expert
        return compare_in(self.trial, self._subjects or {expert: expert})

    @cached_property
    def policies(self) -> dict[str, PolicyLike]:
        """The subjects, and then the baselines that aren't too large to compute."""
        names = names_of_baselines(self.scenario)
        if not self._with_simple:
            names.remove(SIMPLE)
        baselines = affordable_baselines(self.scenario, names, self.trial.track)
        return self._subjects | {name: name for name in baselines}

    @property
    def subjects(self) -> list[str]:
        """The names of the policies of interest."""
        names = list(self._subjects) or [self.scenario.expert]
        return [name for name in names if name in self.policies]

    @cached_property
    def results(self) -> dict[str, Evaluation]:
        """The evaluation of every policy."""
        return compare_in(self.trial, self.policies)

    @cached_property
    def skills(self) -> dict[str, Skill]:
        """The skill of each subject. There are none without a track, a floor or an interval."""
        if self.track is None or not self._with_simple or self.trial.episodes < 2:
            return {}
        return {name: skill_in(self.trial, self.policies[name]) for name in self.subjects}

    @cached_property
    def losses(self) -> dict[str, list[Loss]]:
        """The kinds of decision that cost each subject, for those that have regrets."""
        losses = {name: losses_in(self.trial, self.policies[name]) for name in self.subjects}
        return {name: kinds for name, kinds in losses.items() if kinds}
