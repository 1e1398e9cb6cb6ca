"""Exploitability, with a response trained where the model has no better way to find one."""

from collections.abc import Iterable

from spectrum_arena._support.errors import whole_number
from spectrum_arena._support.progress import progress_bar
from spectrum_arena.catalogue.answers import Answers
from spectrum_arena.catalogue.loading import Source, load
from spectrum_arena.catalogue.policies import PolicyLike, profile
from spectrum_arena.catalogue.recipe import SHORT
from spectrum_arena.envs import Predictor, seeds
from spectrum_arena.evaluation.exploitability import Deviations, Exploitability
from spectrum_arena.train.learners import alone_in_training, new_learner
from spectrum_arena.train.recipes import recipe_for


def exploitability(
    scenario: Source,
    policy: PolicyLike,
    episodes: int = 1000,
    seed: int = 0,
    *,
    seats: Iterable[int] | None = None,
    steps: int | None = None,
    progress: bool = False,
) -> Exploitability:
    """How far from an equilibrium `policy` is in every seat, or a list with one for each seat.

    Where the model has a solver or a search for best responses, that is used, for all `seats`.
    Elsewhere it is a lower bound, by default for the first seat: the gain of the best among the
    baselines and a response trained for `steps` (0 trains none), as chosen on other episodes. The
    `scenario` is played for `episodes` from `seed` on, and `progress` shows a bar.
    """
    loaded = load(scenario)

    @alone_in_training()
    def trained(table: list[Predictor], seat: int) -> Predictor | None:
        recipe = recipe_for(loaded, None, steps, None)
        if "learners" in recipe.settings:  # its steps assume many seats, and a response has one
            recipe = recipe_for(loaded, None, steps, {"recipe": SHORT})
        if not recipe.steps:
            return None
        learner = new_learner(loaded, [*table[:seat], None, *table[seat + 1 :]], recipe, seed)
        with progress_bar(f"a best response for seat {seat}", recipe.steps, progress) as show:

            def go_on() -> bool:
                show(learner.steps)
                return True

            learner.learn(recipe.steps, go_on)
        return learner.policy()

    seed = whole_number("seed", seed, 0, seeds.MAX_CHOSEN)
    deviations = Deviations(Answers(loaded), profile(loaded, policy), episodes, seed)
    return deviations.by_seat(seats, trained)
