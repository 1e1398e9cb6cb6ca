"""D-Pass baselines: the operators' bidding rules, and the server's three schemes."""

from spectrum_arena.baselines.dpass.operators import Bidder
from spectrum_arena.baselines.dpass.server import Search, Server

__all__ = ["Bidder", "Search", "Server"]
