"""D-Pass: operators compete for users, under a policy server (Ileri, Samardzija and Mandayam)."""

from spectrum_arena.envs.dpass.operator_simulator import OperatorSimulator
from spectrum_arena.envs.dpass.purchase_simulator import PurchaseSimulator
from spectrum_arena.envs.dpass.scenario import OperatorScenario, PurchaseScenario, ServerScenario
from spectrum_arena.envs.dpass.server_simulator import ServerSimulator
from spectrum_arena.envs.dpass.standalone import AuctionResult, Response, best_response, run_auction

__all__ = [
    "AuctionResult",
    "OperatorScenario",
    "OperatorSimulator",
    "PurchaseScenario",
    "PurchaseSimulator",
    "Response",
    "ServerScenario",
    "ServerSimulator",
    "best_response",
    "run_auction",
]
