"""A secondary market in which users trade subcarriers by double auction (Xu, Jin and Li)."""

from spectrum_arena.envs.market.auction import Clearing, double_auction
from spectrum_arena.envs.market.auditing.report import Audit, Finding
from spectrum_arena.envs.market.auditing.search import audit
from spectrum_arena.envs.market.mechanisms import clear_book, register_mechanism
from spectrum_arena.envs.market.outcome import Outcome
from spectrum_arena.envs.market.scenario import MarketScenario
from spectrum_arena.envs.market.simulator import MarketSimulator

__all__ = [
    "Audit",
    "Clearing",
    "Finding",
    "MarketScenario",
    "MarketSimulator",
    "Outcome",
    "audit",
    "clear_book",
    "double_auction",
    "register_mechanism",
]
