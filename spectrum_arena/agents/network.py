"""A trained multilayer perceptron that runs on NumPy alone, and its pickle-free file."""

import zipfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple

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
_KIND = "spectrum-arena policy"
# By the names of torch's modules, in lower case.
ACTIVATIONS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "tanh": np.tanh,
    "relu": lambda values: np.maximum(values, 0),
    "leakyrelu": lambda values: np.maximum(values, 0.01 * values),
    "elu": lambda values: np.maximum(values, 0) + np.expm1(np.minimum(values, 0)),
    "gelu": lambda values: values * scipy.special.ndtr(values),
    "silu": lambda values: values * scipy.special.expit(values),
    "sigmoid": lambda values: scipy.special.expit(values),
    "softplus": lambda values: np.logaddexp(values, 0),
}
LOG_DEVIATIONS = (-20, 2)  # SAC keeps within these
# Version 2 adds state-dependent noise and the activations after the first two. A file claims it
# only if it needs it, so the others keep their bytes, on which the keys of a sweep's runs depend.
_NEWEST_VERSION = 2
_LEAST_VARIANCE = 1e-6  # that SB3 adds to state-dependent noise

# What the last layer gives: logits; action values; or the means and log deviations of a Gaussian
# that is then clipped, or squashed by tanh.
Head = Literal["logits", "values", "clipped", "squashed"]
Layer = tuple[np.ndarray, np.ndarray]  # weights (inputs, outputs) and biases


class StateNoise(NamedTuple):
    """SB3's gSDE. The last layer then gives only means, which are kept within `mean_limit`."""

    variances: np.ndarray  # that the square of each input of the last layer adds to each action
    mean_limit: float | None = None


class NetworkPolicy(Policy):
    """Takes the most likely action; samples one if `deterministic=False`, except after DQN."""

    repeatable = True

    def __init__(
        self,
        interface: Interface,
        layers: Sequence[Layer],
        activation: str,
        head: Head,
        own_seat: int | None = None,
        noise: StateNoise | None = None,
    ) -> None:
        super().__init__(interface)
        self.own_seat = own_seat
        self._layers = list(layers)
        self._activation = activation
        self._head = head
        self._noise = noise

    def act(self, observations: np.ndarray, context: Context) -> np.ndarray:
        features = observations
        for weights, biases in self._layers[:-1]:
            features = ACTIVATIONS[self._activation](features @ weights + biases)
        outputs = features @ self._layers[-1][0] + self._layers[-1][1]
        space = self.interface.action_space
        if isinstance(space, Box):
            return self._continuous(features, outputs, context)
        if self.interface.masked:
            outputs = np.where(self.interface.masks(observations), outputs, -np.inf)
        parts = np.split(outputs, choice_counts(space).cumsum()[:-1], axis=1)
        choices = [self._choose(part, context) for part in parts]
        return choices[0] if isinstance(space, Discrete) else np.column_stack(choices)

    def _choose(self, logits: np.ndarray, context: Context) -> np.ndarray:
        if context.deterministic or self._head == "values":
            return logits.argmax(axis=1)
        return sample_rows(np.exp(logits - logits.max(axis=1, keepdims=True)), context.streams)

    def _continuous(
        self, features: np.ndarray, outputs: np.ndarray, context: Context
    ) -> np.ndarray:
        if self._noise is None:
            actions, logs = np.split(outputs, 2, axis=1)
            deviations = np.exp(logs.clip(*LOG_DEVIATIONS) if self._head == "squashed" else logs)
        else:
            variances, limit = self._noise
            actions = outputs if limit is None else outputs.clip(-limit, limit)
            deviations = np.sqrt(features**2 @ variances + _LEAST_VARIANCE)
        if not context.deterministic:
            noise = scipy.special.ndtri(uniforms(context.streams, actions.shape[1]))
            actions = actions + deviations * noise
        return np.tanh(actions) if self._head == "squashed" else actions.clip(-1, 1)

    def save(self, path: PathLike) -> None:
        write_files(Path(path).parent, {Path(path).name: self.to_bytes()})

    def to_bytes(self) -> bytes:
        space = self.interface.action_space
        header: dict[str, Any] = {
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
        if self._noise is not None:
            arrays["noise_variances"], header["mean_limit"] = self._noise
        plain = self._noise is None and self._activation in ("tanh", "relu")
        return archive_bytes(_KIND, header, arrays, 1 if plain else _NEWEST_VERSION)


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
    _refuse_sb3_model(path)
    header, arrays = read_archive(path, _KIND, _NEWEST_VERSION)
    try:
        layers = [
            (arrays[f"weights_{index}"], arrays[f"biases_{index}"])
            for index in range(len(arrays) // 2)
        ]
        observations = flat_box(-np.inf, np.inf, layers[0][0].shape[0])
        interface = Interface((), observations, _action_space(header), masked=header["masked"])
        design = (header["activation"], header["head"], header.get("own_seat"))
        variances = arrays.get("noise_variances")
        noise = None if variances is None else StateNoise(variances, header["mean_limit"])
        policy = NetworkPolicy(interface, layers, *design, noise)
        trial, _ = policy.predict(np.ones(observations.shape))
        finite = all(np.isfinite(array).all() for array in arrays.values())
        if not finite or not interface.action_space.contains(trial):
            raise ValueError
    except (KeyError, IndexError, TypeError, ValueError):
        raise InputError(f"{path}: the policy's layers are damaged") from None
    return policy


def _refuse_sb3_model(path: Path) -> None:
    try:
        with zipfile.ZipFile(path) as packed:
            names = set(packed.namelist())
    except (OSError, ValueError, zipfile.BadZipFile):
        return  # reading it as a policy will say what is wrong
    if names >= {"data", "policy.pth"}:
        exported = path.with_name(POLICY_FILE)
        other = f"Give {exported} instead. Or, if" if exported.exists() else "If"
        raise InputError(
            f"{path} is a Stable-Baselines3 model, and loading one unpickles it, which can run any "
            f"code. {other} you trust it, load it in Python with its algorithm's class and pass "
            f"the model: sa.evaluate(scenario, PPO.load({str(path)!r}))"
        )


def _action_space(header: dict[str, Any]) -> ActionSpace:
    sizes = header["action_sizes"]
    if header["action_space"] == "Box":
        return flat_box(-1, 1, sizes[0])
    return Discrete(sizes[0]) if header["action_space"] == "Discrete" else MultiDiscrete(sizes)
