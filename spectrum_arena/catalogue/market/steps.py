"""The market's rounds in subcarriers, prices and megabits a second."""

import numpy as np

from spectrum_arena.catalogue.narrator import Columns, Narrator, whole
from spectrum_arena.envs.market import MarketSimulator
from spectrum_arena.envs.market.rules import HOLDING, decode
from spectrum_arena.envs.simulator import Step


class MarketNarrator(Narrator[MarketSimulator]):
    """Gives each order as it reached the book, within the user's cash and holdings."""

    def observed(self, observations: np.ndarray) -> Columns:
        now = self.simulator.now
        links = self.simulator.links
        return self.fields(observations) | {
            "rate": links.rate,
            "rate_deviation": links.deviation,
            "owned": now.owned,
            "price": now.reference[:, None],
            "demand": now.demand * self.simulator.rules.megabits,
            "funds": now.funds,
            "epsilon": now.epsilon,
            "last_reward": now.last_reward,
        }

    def decided(self, observations: np.ndarray, actions: np.ndarray) -> Columns:
        traded = self.after(actions).now
        sizes = traded.order_size.swapaxes(1, 2)
        return {
            "action_side": np.select([sizes > 0, sizes < 0], ["buy", "sell"], "none"),
            "action_price": np.where(sizes != 0, traded.order_price.swapaxes(1, 2), np.nan),
            "action_size": np.abs(sizes),
        }

    def resulted(self, observations: np.ndarray, step: Step) -> Columns:
        """Give each order's fill and its own price. An unfilled order gets its side's mean."""
        now = self.simulator.now
        sizes = now.order_size.swapaxes(1, 2)
        outlook = decode(self.simulator.rules, observations.reshape(-1, observations.shape[-1]))
        owned_before = whole(outlook.blocks[:, HOLDING]).reshape(now.holdings.shape)
        fills = np.abs(now.holdings - owned_before)
        buyers_pay, sellers_get = np.moveaxis(now.cleared_at[:, None], -1, 0)
        prices = np.select([sizes > 0, sizes < 0], [buyers_pay, sellers_get], np.nan)
        payments = now.order_payment.swapaxes(1, 2)
        # Dividing a payment at the common price would only blur that price's last digit.
        has_own_price = (fills > 0) & (payments != prices * fills)
        np.divide(payments, fills, out=prices, where=has_own_price)
        return {"fill": fills, "clearing_price": prices}
