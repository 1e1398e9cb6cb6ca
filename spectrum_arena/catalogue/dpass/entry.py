"""D-Pass's entries in the catalogue: the operators' game, and the server above it."""

from functools import partial
from typing import get_args

from spectrum_arena.baselines.dpass.operators import Bidder, Style
from spectrum_arena.baselines.dpass.server import Scheme, Server
from spectrum_arena.catalogue.dpass import recipes
from spectrum_arena.catalogue.model import Model
from spectrum_arena.catalogue.solving import all_seats
from spectrum_arena.envs import dpass

OPERATORS = Model(
    scenario=dpass.OperatorScenario,
    simulator=dpass.OperatorSimulator,
    baselines={style: partial(Bidder, style=style) for style in get_args(Style)},
    solve=partial(all_seats, episodes=2000),
    recipe=recipes.for_operators,
)
SERVER = Model(
    scenario=dpass.ServerScenario,
    simulator=dpass.ServerSimulator,
    baselines={scheme: partial(Server, scheme=scheme) for scheme in get_args(Scheme)},
    solve=partial(all_seats, episodes=30),
    recipe=recipes.for_the_server,
)
