"""D-Pass's entries in the catalogue: the operators' games, and the server above them."""

from functools import partial
from typing import get_args

from spectrum_arena.baselines.dpass import simple
from spectrum_arena.baselines.dpass.buyers import BestPurchase, Equilibrium
from spectrum_arena.baselines.dpass.gains import gains_by_draw
from spectrum_arena.baselines.dpass.operators import Bidder, Style
from spectrum_arena.baselines.dpass.server import Scheme, Server
from spectrum_arena.baselines.generic import Constant
from spectrum_arena.catalogue.dpass import recipes
from spectrum_arena.catalogue.model import EQUILIBRIUM, OPTIMAL, PAPERS_HEURISTIC, Model
from spectrum_arena.catalogue.policies import profile
from spectrum_arena.catalogue.solving import all_seats
from spectrum_arena.catalogue.tracks import COMPETE, CONTROL, NO_GAIN, Ceiling
from spectrum_arena.envs import dpass

_BEST_ALLOCATION = Ceiling("optimum", "a search of every allocation", lambda _: "exhaustive")
_BEST_PURCHASE = Ceiling(
    "optimum",
    "the best response to the expert in each draw",
    lambda scenario: BestPurchase(scenario, profile(scenario, "expert"), 0),
)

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
    ceilings=lambda scenario: {CONTROL: _BEST_ALLOCATION},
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
    best_response=BestPurchase,
    response_method="payoff table",
    response_name="exact best response",
    recipe=recipes.for_buyers,
    rules=simple.for_buyers,
    ceilings=lambda scenario: {CONTROL: _BEST_PURCHASE, COMPETE: NO_GAIN},
    gains_by_draw=gains_by_draw,
    labels=lambda scenario: {"equilibrium": EQUILIBRIUM},
)
