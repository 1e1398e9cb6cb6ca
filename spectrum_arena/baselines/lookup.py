"""A policy that is a table of observations, each with the chances of its actions."""

from collections.abc import Iterable

import numpy as np

from spectrum_arena._support.errors import InputError
from spectrum_arena._support.kernels import kernel
from spectrum_arena.envs import Context, Interface
from spectrum_arena.envs.policy import MixedPolicy, sample

_STEPS = 4096  # values that differ by less than 1 / this may count as the same


class LookupPolicy(MixedPolicy):
    """This policy finds an observation by a hash of its `columns`, or else takes action 0.

    `blocks` are pairs of observations and the chances of the first few actions at each. Of two
    rows for one observation, the earlier counts.
    """

    def __init__(
        self,
        interface: Interface,
        blocks: Iterable[tuple[np.ndarray, np.ndarray]],
        columns: np.ndarray | None = None,
    ) -> None:
        super().__init__(interface)
        self._shape = interface.observation_space.shape
        actions = interface.choices
        self._columns = np.arange(*self._shape) if columns is None else columns
        self._weights = np.random.default_rng(0).integers(2**63, size=len(self._columns))
        hashes = []
        rows = []
        for observations, chances in blocks:
            block_hashes = np.empty(len(observations), np.int64)
            _hash_all(observations, self._columns, self._weights, block_hashes)
            hashes.append(block_hashes)
            missing_actions = actions - chances.shape[1]
            rows.append(np.pad(chances, ((0, 0), (0, missing_actions))))
        self._hashes, order = np.unique(np.concatenate(hashes), return_index=True)
        default_row = np.eye(1, actions)
        self._table = np.vstack([np.concatenate(rows)[order], default_row])
        self._cumulative = self._table.cumsum(axis=1)

    def probabilities(self, observations: np.ndarray) -> np.ndarray:
        return self._table.take(self._rows(observations), axis=0)

    def act(self, observations: np.ndarray, context: Context) -> np.ndarray:
        rows = self._rows(observations)
        _sample_in_place(self._cumulative, rows, context.streams)
        return rows

    def _rows(self, observations: np.ndarray) -> np.ndarray:
        if observations.shape[1:] != self._shape:
            raise InputError(f"expected rows of shape {self._shape}, got {observations.shape}")
        rows = np.empty(len(observations), np.int64)
        _find(observations, self._columns, self._weights, self._hashes, rows)
        return rows


@kernel
def _sample_in_place(cumulative: np.ndarray, rows: np.ndarray, streams: np.ndarray) -> None:
    """Replace each entry of `rows` by an action that is drawn from that row of the table."""
    for place in range(min(len(rows), len(streams))):
        rows[place] = sample(cumulative[rows[place]], streams, place)


@kernel
def _hash(observation: np.ndarray, columns: np.ndarray, weights: np.ndarray) -> int:
    total = 0
    for place, column in enumerate(columns):
        total += np.int64(np.rint(observation[column] * _STEPS)) * weights[place]
    return total


@kernel
def _hash_all(
    observations: np.ndarray, columns: np.ndarray, weights: np.ndarray, out: np.ndarray
) -> None:
    for row in range(len(out)):
        out[row] = _hash(observations[row], columns, weights)


@kernel
def _find(
    observations: np.ndarray,
    columns: np.ndarray,
    weights: np.ndarray,
    hashes: np.ndarray,
    out: np.ndarray,
) -> None:
    """Write each observation's place in the sorted `hashes`, or their length if it has none."""
    for row in range(len(out)):
        wanted = _hash(observations[row], columns, weights)
        first = 0
        left = len(hashes)
        while left > 1:
            half = left // 2
            first += half if hashes[first + half] <= wanted else 0
            left -= half
        out[row] = first if hashes[first] == wanted else len(hashes)
