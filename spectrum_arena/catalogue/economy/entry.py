"""The economy's entry in the catalogue."""

from collections.abc import Sequence

from spectrum_arena.baselines.economy.answers import EconomyAnswers, equilibrium_policy
from spectrum_arena.baselines.economy.game import check_size
from spectrum_arena.baselines.economy.simple import EqualShare, candidates
from spectrum_arena.catalogue.economy import recipes
from spectrum_arena.catalogue.economy.steps import EconomyNarrator
from spectrum_arena.catalogue.model import EQUILIBRIUM, Model
from spectrum_arena.catalogue.quoting import QuotingSolver, long_run_metrics
from spectrum_arena.envs import Predictor
from spectrum_arena.envs.economy import EconomyScenario, EconomySimulator


class EconomySolver(QuotingSolver[EconomyScenario]):
    """The economy's solver adds the figures of the broker and of the whole market."""

    def answers(self) -> EconomyAnswers:
        return EconomyAnswers(self.scenario)

    def require_solvable(self) -> None:
        check_size(self.scenario)

    def exact_metrics(self, policies: Sequence[Predictor], seats: slice) -> dict[str, float]:
        means, figures = self.answers().figures(policies)
        return long_run_metrics(means, seats) | figures


def _unlisted(scenario: EconomyScenario) -> list[str]:
    """Return the names of the baselines that can't play this scenario."""
    names = []
    if scenario.providers != 2:
        names.append("equilibrium")
    if 1 not in scenario.price_levels:
        names.append("equal-share")
    return names


ECONOMY = Model(
    scenario=EconomyScenario,
    simulator=EconomySimulator,
    narrator=EconomyNarrator,
    baselines={"equilibrium": equilibrium_policy, "equal-share": EqualShare},
    solve=EconomySolver.solve,
    recipe=recipes.tuned,
    rules=candidates,
    joint_rules=candidates,
    solver=EconomySolver,
    unlisted=_unlisted,
    labels=lambda scenario: {"equilibrium": EQUILIBRIUM},
)
