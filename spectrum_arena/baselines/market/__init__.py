"""The market's traders, and the two references that replace the market as a whole."""

from spectrum_arena.baselines.market.learners import TabularTrader
from spectrum_arena.baselines.market.traders import PortfolioTrader

__all__ = ["PortfolioTrader", "TabularTrader"]
