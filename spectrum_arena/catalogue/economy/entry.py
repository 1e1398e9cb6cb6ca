"""The economy's entry in the catalogue."""

from collections.abc import Sequence

from spectrum_arena._support.errors import TooLargeError
from spectrum_arena.baselines.economy import answers
from spectrum_arena.baselines.economy.game import check_size
from spectrum_arena.baselines.economy.simple import EqualShare, candidates
from spectrum_arena.catalogue.economy import recipes
from spectrum_arena.catalogue.model import EQUILIBRIUM, Findings, Model, SolveOptions
from spectrum_arena.catalogue.solver import Response, Solver
from spectrum_arena.catalogue.solving import all_seats, all_seats_exactly
from spectrum_arena.catalogue.tracks import COMPETE, CONTROL, NO_GAIN, Ceiling
from spectrum_arena.envs import Predictor
from spectrum_arena.envs.economy import EconomyScenario, EconomySimulator


class EconomySolver(Solver[EconomyScenario]):
    """Answers from the economy's stochastic game, where that is small enough to solve."""

    def ceilings(self) -> dict[str, Ceiling]:
        try:
            check_size(self.scenario)
        except TooLargeError:
            return {}
        ceilings = {CONTROL: Ceiling("optimum", "the best response to the experts", _best_response)}
        if self.scenario.providers > 1:
            ceilings[COMPETE] = NO_GAIN
        return ceilings

    def exact_metrics(self, policies: Sequence[Predictor], seats: slice) -> dict[str, float]:
        earned, figures = answers.figures(self.scenario, list(policies))
        by_seat = {f"profit_{seat}": profit for seat, profit in enumerate(earned.tolist())}
        return {"profit": float(earned[seats].mean()), **by_seat, **figures}

    def best_responses(self, policies: Sequence[Predictor], seats: Sequence[int]) -> list[Response]:
        gains = answers.gains(self.scenario, list(policies), seats)
        return [Response(gain=gain) for gain in gains.tolist()]


def _solve(scenario: EconomyScenario, options: SolveOptions) -> Findings:
    try:
        check_size(scenario)
    except TooLargeError as error:
        return {"method": f"simulated, as {error}", **all_seats(scenario, options, episodes=100)}
    return all_seats_exactly(scenario, options)


def _best_response(scenario: EconomyScenario) -> Predictor:
    return answers.best_response(
        scenario, "expert" if scenario.providers > 1 else "random", 0
    ).policy


def _unlisted(scenario: EconomyScenario) -> list[str]:
    unsolved = [] if scenario.providers == 2 else ["equilibrium"]
    return unsolved if 1 in scenario.price_levels else [*unsolved, "equal-share"]


ECONOMY = Model(
    scenario=EconomyScenario,
    simulator=EconomySimulator,
    baselines={"equilibrium": answers.equilibrium_policy, "equal-share": EqualShare},
    solve=_solve,
    recipe=recipes.tuned,
    rules=candidates,
    joint_rules=candidates,
    solver=EconomySolver,
    unlisted=_unlisted,
    labels=lambda scenario: {"equilibrium": EQUILIBRIUM},
)
