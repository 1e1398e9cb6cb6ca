"""A trained multilayer perceptron that runs on NumPy alone, and its pickle-free file."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np
import scipy
from gymnasium.spaces import Box, Discrete, MultiDiscrete

from spectrum_arena._support.errors import InputError
from spectrum_arena._support.files import PathLike, write_files
from spectrum_arena._support.stored import archive_bytes, read_archive
from spectrum_arena.envs import Context, Interface, Policy, uniforms
from spectrum_arena.envs.interface import ActionSpace, choice_counts, flat_box
from spectrum_arena.envs.policy import sample_rows

POLICY_FILE = "policy.npz"
PRETRAINED = Path(__file__).with_name("pretrained")
_KIND = "spectrum-arena policy"
_ACTIVATIONS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "tanh": np.tanh,
    "relu": lambda values: np.maximum(values, 0),
}

# What the last layer gives: logits; action values; or the means and log deviations of a Gaussian
# that is then clipped, or squashed by tanh.
Head = Literal["logits", "values", "clipped", "squashed"]
Layer = tuple[np.ndarray, np.ndarray]  # weights (inputs, outputs) and biases


class NetworkPolicy(Policy):
    """Takes the most likely action; samples one if `deterministic=False`, except after DQN."""

    def __init__(
        self,
        interface: Interface,
        layers: Sequence[Layer],
        activation: str,
        head: Head,
        own_seat: int | None = None,
    ) -> None:
        super().__init__(interface)
        self.own_seat = own_seat
        self._layers = list(layers)
        self._activation = activation
        self._head = head

    def act(self, observations: np.ndarray, context: Context) -> np.ndarray:
        outputs = observations
        for weights, biases in self._layers[:-1]:
            outputs = _ACTIVATIONS[self._activation](outputs @ weights + biases)
        outputs = outputs @ self._layers[-1][0] + self._layers[-1][1]
        space = self.interface.action_space
        if isinstance(space, Box):
            return self._continuous(outputs, context)
        if self.interface.masked:
            outputs = np.where(self.interface.masks(observations), outputs, -np.inf)
        parts = np.split(outputs, choice_counts(space).cumsum()[:-1], axis=1)
        choices = [self._choose(part, context) for part in parts]
        return choices[0] if isinstance(space, Discrete) else np.column_stack(choices)

    def _choose(self, logits: np.ndarray, context: Context) -> np.ndarray:
        if context.deterministic or self._head == "values":
            return logits.argmax(axis=1)
        return sample_rows(np.exp(logits - logits.max(axis=1, keepdims=True)), context.streams)

    def _continuous(self, outputs: np.ndarray, context: Context) -> np.ndarray:
        actions, log_deviations = np.split(outputs, 2, axis=1)
        if not context.deterministic:
            noise = scipy.special.ndtri(uniforms(context.streams, actions.shape[1]))
            actions = actions + np.exp(log_deviations.clip(-20, 2)) * noise
        return np.tanh(actions) if self._head == "squashed" else actions.clip(-1, 1)

    def save(self, path: PathLike) -> None:
        write_files(Path(path).parent, {Path(path).name: self.to_bytes()})

    def to_bytes(self) -> bytes:
        space = self.interface.action_space
        header = {
            "activation": self._activation,
            "head": self._head,
            "own_seat": self.own_seat,
            "masked": self.interface.masked,
            "action_space": type(space).__name__,
            "action_sizes": space.shape if isinstance(space, Box) else choice_counts(space),
        }
        arrays: dict[str, np.ndarray] = {}
        for index, (weights, biases) in enumerate(self._layers):
            arrays |= {f"weights_{index}": weights, f"biases_{index}": biases}
        return archive_bytes(_KIND, header, arrays)


def seat_folder(folder: Path, seat: int) -> Path:
    """Where a run keeps a seat's own policy. The first seat's, or a shared one, is at the top."""
    return folder / "seats" / str(seat) if seat else folder


def policy_files(policies: Sequence[object], folder: str) -> dict[str, bytes]:
    """The files that keep a trained policy for each seat, laid out as in a run folder."""
    shared = all(policy is policies[0] for policy in policies)
    files = {}
    for seat, policy in enumerate(policies[:1] if shared else policies):
        if not isinstance(policy, NetworkPolicy):
            raise InputError(
                "a run folder can record a baseline's name or trained policies as opponents; "
                "to train against your own, use sb3_env"
            )
        files[(seat_folder(Path(folder), seat) / POLICY_FILE).as_posix()] = policy.to_bytes()
    return files


def load_policy(path: PathLike) -> NetworkPolicy:
    """The policy in a run folder or a policy file. Needs no torch, and unpickles nothing."""
    path = Path(path).expanduser()
    path = path / POLICY_FILE if path.is_dir() else path
    header, arrays = read_archive(path, _KIND)
    try:
        layers = [
            (arrays[f"weights_{index}"], arrays[f"biases_{index}"])
            for index in range(len(arrays) // 2)
        ]
        observations = flat_box(-np.inf, np.inf, layers[0][0].shape[0])
        interface = Interface((), observations, _action_space(header), masked=header["masked"])
        design = (header["activation"], header["head"], header.get("own_seat"))
        policy = NetworkPolicy(interface, layers, *design)
        trial, _ = policy.predict(np.ones(observations.shape))
        finite = all(np.isfinite(array).all() for array in arrays.values())
        if not finite or not interface.action_space.contains(trial):
            raise ValueError
    except (KeyError, IndexError, TypeError, ValueError):
        raise InputError(f"{path}: the policy's layers are damaged") from None
    return policy


def _action_space(header: dict[str, Any]) -> ActionSpace:
    sizes = header["action_sizes"]
    if header["action_space"] == "Box":
        return flat_box(-1, 1, sizes[0])
    return Discrete(sizes[0]) if header["action_space"] == "Discrete" else MultiDiscrete(sizes)
