"""D-Pass's entries in the catalogue: the operators' games, and the server above them."""

from collections.abc import Sequence
from functools import partial
from typing import get_args

import numpy as np

from spectrum_arena.agents.population import for_one_decision
from spectrum_arena.baselines.dpass import simple
from spectrum_arena.baselines.dpass.buyers import BestPurchase, Equilibrium
from spectrum_arena.baselines.dpass.gains import gains_by_draw
from spectrum_arena.baselines.dpass.operators import Bidder, Style
from spectrum_arena.baselines.dpass.server import Scheme, Server
from spectrum_arena.baselines.generic import Constant
from spectrum_arena.catalogue.dpass import recipes
from spectrum_arena.catalogue.model import EQUILIBRIUM, OPTIMAL, PAPERS_HEURISTIC, Model
from spectrum_arena.catalogue.policies import profile
from spectrum_arena.catalogue.solver import Response, Solver
from spectrum_arena.catalogue.solving import all_seats
from spectrum_arena.catalogue.tracks import COMPETE, CONTROL, NO_GAIN, Ceiling
from spectrum_arena.envs import Predictor, dpass


class ServerSolver(Solver[dpass.ServerScenario]):
    """This solver finds the server's best allocation by trying all of them."""

    def ceilings(self) -> dict[str, Ceiling]:
        return {CONTROL: Ceiling("optimum", "a search of every allocation", lambda _: "exhaustive")}


class PurchaseSolver(Solver[dpass.PurchaseScenario]):
    """This solver answers from the table of profits that each draw of users makes."""

    def ceilings(self) -> dict[str, Ceiling]:
        method = "the best response to the expert in each draw"
        return {CONTROL: Ceiling("optimum", method, _best_purchase), COMPETE: NO_GAIN}

    def best_responses(self, policies: Sequence[Predictor], seats: Sequence[int]) -> list[Response]:
        strategies = [for_one_decision(policy) for policy in policies]
        responses = []
        for seat in seats:
            buyer = BestPurchase(self.scenario, strategies, seat)
            response = Response(policy=buyer, name="exact best response", method="payoff table")
            responses.append(response)
        return responses

    def expected_gains(self, policies: Sequence[Predictor], episodes: int, seed: int) -> np.ndarray:
        strategies = [for_one_decision(policy) for policy in policies]
        return gains_by_draw(self.scenario, strategies, episodes, seed)


def _best_purchase(scenario: dpass.PurchaseScenario) -> BestPurchase:
    return BestPurchase(scenario, profile(scenario, "expert"), 0)


OPERATORS = Model(
    scenario=dpass.OperatorScenario,
    simulator=dpass.OperatorSimulator,
    baselines={style: partial(Bidder, style=style) for style in get_args(Style)},
    solve=partial(all_seats, episodes=2000),
    recipe=recipes.for_operators,
    rules=simple.for_operators,
    labels=lambda scenario: {"myopic": PAPERS_HEURISTIC},
)
SERVER = Model(
    scenario=dpass.ServerScenario,
    simulator=dpass.ServerSimulator,
    baselines={scheme: partial(Server, scheme=scheme) for scheme in get_args(Scheme)},
    solve=partial(all_seats, episodes=30),
    recipe=recipes.for_the_server,
    rules=simple.for_the_server,
    solver=ServerSolver,
    labels=lambda scenario: {"exhaustive": OPTIMAL},
)
PURCHASE = Model(
    scenario=dpass.PurchaseScenario,
    simulator=dpass.PurchaseSimulator,
    baselines={
        "equilibrium": Equilibrium,
        "abstain": lambda scenario: Constant(dpass.PurchaseSimulator.interface_for(scenario), 0),
    },
    solve=partial(all_seats, episodes=500),
    solver=PurchaseSolver,
    recipe=recipes.for_buyers,
    rules=simple.for_buyers,
    labels=lambda scenario: {"equilibrium": EQUILIBRIUM},
)
