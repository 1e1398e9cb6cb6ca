"""The tabular learners that the portfolio paper compares with. It only outlines them.

In our reading the state is how well holdings cover demand, and whether the best channel is worth
its reference price. An action picks how much to buy of the best quarter of the channels and how
much to sell of the rest, at true prices. Each trader learns from nothing, within its episode.
"""

import numpy as np

from spectrum_arena._support.kernels import allocating_kernel, kernel
from spectrum_arena.baselines.market.portfolio.program import dot
from spectrum_arena.baselines.market.traders import reservation_price, write_order
from spectrum_arena.envs import Context, Policy
from spectrum_arena.envs.market import MarketScenario, MarketSimulator
from spectrum_arena.envs.market import rules as layout
from spectrum_arena.envs.market.rules import HOLDING, PRICE, RATE, Outlook, Rules, rules_for
from spectrum_arena.envs.streams import below, uniform

_STATES, _LEVELS = 6, 3
_ACTIONS = _LEVELS**2
_CELLS = _STATES * _ACTIONS
_DISCOUNT, _STEP_SIZE = 0.5, 0.2
_ROUND, _LAST_CELL, _HEADER = range(3)  # then four tables, by state and action
_VALUE, _VISITS, _MEAN_REWARD, _SUCCESSOR, _TABLES = range(5)


class TabularTrader(Policy):
    """Q-learning in the `scenario`. With `replays` it is Dyna-Q, the paper's "Learning-H": after
    each round it also learns from that many interactions simulated from what it has seen.
    """

    memory_size = _HEADER + _TABLES * _CELLS

    def __init__(self, scenario: MarketScenario, replays: int = 0) -> None:
        super().__init__(MarketSimulator.interface_for(scenario))
        self._rules, self._replays = rules_for(scenario), replays
        self._lot = max(2 * scenario.subcarriers // scenario.users, 1)

    def act(self, observations: np.ndarray, context: Context) -> np.ndarray:
        actions = np.zeros((len(observations), 2 * self._rules.channels), np.float32)
        outlook = layout.decode(self._rules, observations)
        bargains = outlook.blocks[:, RATE] / outlook.blocks[:, PRICE]
        ranking = np.argsort(-bargains, axis=1)
        _learn_and_trade(
            self._rules, outlook, ranking, self._lot, self._replays, *context[:2], actions
        )
        return actions


@allocating_kernel
def _learn_and_trade(
    rules: Rules,
    outlook: Outlook,
    ranking: np.ndarray,
    lot: int,
    replays: int,
    streams: np.ndarray,
    memory: np.ndarray,
    actions: np.ndarray,
) -> None:
    for row, seen in enumerate(outlook.blocks):
        demand, capacity = outlook.demand[row], dot(seen[RATE], seen[HOLDING])
        worth = layout.worth_of_rate(rules, outlook.epsilon[row], demand)
        best = ranking[row, 0]
        coverage = int(capacity >= demand / 2) + int(capacity >= demand)
        state = 2 * coverage + int(worth * seen[RATE, best] > seen[PRICE, best])
        header = memory[row, :_HEADER]
        tables = memory[row, _HEADER:].reshape(_TABLES, _CELLS)
        if header[_ROUND]:
            _learn(tables, int(header[_LAST_CELL]), outlook.last_reward[row], state)
            _replay(tables, replays, streams, row)
        choice = _choose(tables[_VALUE, state * _ACTIONS :], header[_ROUND], streams, row)
        header[_ROUND], header[_LAST_CELL] = header[_ROUND] + 1, state * _ACTIONS + choice
        for rank, channel in enumerate(ranking[row]):
            rate, buying = seen[RATE, channel], 4 * rank < rules.channels
            sold = np.ceil(seen[HOLDING, channel] * (choice % _LEVELS) / (_LEVELS - 1))
            size = min(lot * (choice // _LEVELS), rules.subcarriers) if buying else -sold
            price = reservation_price(worth, rate, demand - capacity, buying)
            write_order(
                rules, actions[row], channel, price, size, seen[PRICE, channel], worth * rate
            )


@kernel
def _choose(values: np.ndarray, rounds: float, streams: np.ndarray, row: int) -> int:
    choice = below(streams, row, _ACTIONS)  # also breaks ties
    if uniform(streams, row) > max(20 / (20 + rounds), 0.05):
        for action in range(_ACTIONS):
            if values[action] > values[choice]:
                choice = action
    return choice


@kernel
def _learn(tables: np.ndarray, cell: int, reward: float, successor: int) -> None:
    tables[_VISITS, cell] += 1
    tables[_MEAN_REWARD, cell] += (reward - tables[_MEAN_REWARD, cell]) / tables[_VISITS, cell]
    tables[_SUCCESSOR, cell] = successor
    _back_up(tables[_VALUE], cell, reward, successor)


@kernel
def _replay(tables: np.ndarray, replays: int, streams: np.ndarray, row: int) -> None:
    while replays:
        cell = below(streams, row, _CELLS)
        if tables[_VISITS, cell]:
            reward, successor = tables[_MEAN_REWARD, cell], int(tables[_SUCCESSOR, cell])
            _back_up(tables[_VALUE], cell, reward, successor)
            replays -= 1


@kernel
def _back_up(values: np.ndarray, cell: int, reward: float, successor: int) -> None:
    best = max(values[successor * _ACTIONS : (successor + 1) * _ACTIONS])
    values[cell] += _STEP_SIZE * (reward + _DISCOUNT * best - values[cell])
