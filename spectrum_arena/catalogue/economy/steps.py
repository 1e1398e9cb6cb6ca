"""The economy's steps: those of rivals who quote, and the broker's auctions."""

import numpy as np

from spectrum_arena.catalogue.leasing_steps import QuotingNarrator, counted
from spectrum_arena.catalogue.narrator import Columns, whole
from spectrum_arena.envs.economy import EconomySimulator
from spectrum_arena.envs.simulator import Step


class EconomyNarrator(QuotingNarrator[EconomySimulator]):
    """Adds the leased channels, the season, and each bid with the price that it paid."""

    def observed(self, observations: np.ndarray) -> Columns:
        columns = super().observed(observations)
        columns["event"] = np.where(columns.pop("auction") > 0.5, "auction", columns["event"])
        columns["season"] = columns["season"].argmax(axis=-1)
        for name in ("channels", "rivals_channels"):
            if name in columns:
                columns[name] = whole(columns[name] * self.simulator.broker.cap)
        return columns

    def decided(self, observations: np.ndarray, actions: np.ndarray) -> Columns:
        columns = super().decided(observations, actions)
        at_auction = self._at_auction(observations)
        channels, prices = self._bids(actions)
        bids = at_auction & (channels > 0)
        columns["action"] = np.select([bids, at_auction], ["bid", "abstain"], columns["action"])
        columns["action_price"] = np.where(bids, prices, columns["action_price"])
        columns["action_channels"] = np.where(at_auction, channels, np.nan)
        return columns

    def resulted(self, observations: np.ndarray, step: Step) -> Columns:
        leased = step.infos[..., self.interface.info_keys.index("leased")]
        channel_time = np.where(leased > 0, leased * self.simulator.broker.mean_term, np.nan)
        return {
            "clearing_price": step.infos[..., self.interface.info_keys.index("bill")] / channel_time
        }

    def kinds(self, observations: np.ndarray, actions: np.ndarray, seat: int) -> list[str]:
        kinds = super().kinds(observations, actions, seat)
        channels, prices = self._bids(actions)
        seasons = self.fields(observations)["season"].argmax(axis=-1)
        for row in np.flatnonzero(self._at_auction(observations)):
            bid = f"bids {prices[row]:g} for {counted(channels[row], 'channel')}"
            kinds[row] = f"{bid if channels[row] else 'abstains'} in season {seasons[row]}"
        return kinds

    def _at_auction(self, observations: np.ndarray) -> np.ndarray:
        return self.fields(observations)["auction"] > 0.5

    def _bids(self, actions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the channels that each action bids for, which may be none, and their price."""
        prices = self.simulator.broker.prices
        more_channels, level = np.divmod(actions - self.simulator.terms.actions - 1, len(prices))
        return (more_channels + 1).clip(min=0), prices[level]
