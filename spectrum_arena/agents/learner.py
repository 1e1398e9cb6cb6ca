"""An SB3 model, set up to learn in a batched environment."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from pathlib import Path
from typing import Any

import numpy as np
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import A2C, DQN, PPO, SAC
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import VecEnv, VecNormalize

from spectrum_arena._support.errors import InputError
from spectrum_arena._support.files import atomic
from spectrum_arena.agents.algorithms import Algorithm
from spectrum_arena.agents.central_critic import WithState
from spectrum_arena.agents.centring import CentredRewards
from spectrum_arena.agents.cloning import clone
from spectrum_arena.agents.export import export
from spectrum_arena.agents.groups import GroupBaseline
from spectrum_arena.agents.limits import KeepLimits
from spectrum_arena.agents.network import NetworkPolicy
from spectrum_arena.agents.settings import sb3_arguments
from spectrum_arena.agents.standard import standardising
from spectrum_arena.envs.views.sb3 import SB3VecEnv

MODEL_FILE = "model.zip"
REPLAY_FILE = "replay.pkl"
_KINDS: dict[str, Any] = {kind.__name__: kind for kind in (A2C, DQN, PPO, SAC, MaskablePPO)}
_SLACK = 0.002  # under each limit; a run keeps only a policy that it has seen to keep them
_FINAL_RATE = 0.02  # the learning rate falls linearly to this share of its first value


@contextmanager
def lean_torch() -> Iterator[None]:
    """Run torch on one thread without argument checks, which is faster here, and repeatable."""
    threads = torch.get_num_threads()
    checks = torch.distributions.Distribution._validate_args  # torch has a setter but no getter
    torch.set_num_threads(1)
    torch.distributions.Distribution.set_default_validate_args(False)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
        torch.distributions.Distribution.set_default_validate_args(checks)


class Learner:
    """Trains an SB3 model in `env`: a new one, or the one that is saved in `checkpoint`.

    On-policy algorithms learn from normalised rewards. Observations are never normalised, so the
    saved model needs no statistics beside it.
    """

    def __init__(
        self,
        env: SB3VecEnv,
        algorithm: Algorithm,
        settings: dict[str, Any],
        seed: int,
        env_seed: int,
        checkpoint: Path | None = None,
    ) -> None:
        self._env = env
        self._interface = env.simulator.interface
        self._algorithm = algorithm
        self._seat = env.lone_seat
        self._learning_rate = settings["learning_rate"]
        self._randomised = bool(settings.get("randomised") or settings.get("keep_limits"))
        self._first_entropy = None  # set only if the entropy's coefficient falls
        if settings.get("falling_entropy"):
            self._first_entropy = settings.get("ent_coef", 0.0)
        self._limits: KeepLimits | None = None

        kind = _KINDS[algorithm.name]
        if checkpoint is None:
            arguments = sb3_arguments(kind, settings, env, algorithm.central)
            if settings.get("standardise"):
                arguments["policy_kwargs"] |= standardising(env, env_seed)
            wrapped = self._wrap_env(settings)
            self.model = _new_model(kind, wrapped, seed, arguments)
        else:  # a checkpoint holds its own arguments
            wrapped = self._wrap_env(settings)
            self.model = _load_model(kind, wrapped, checkpoint)
        if kind is MaskablePPO and self.model.normalize_advantage:
            _skip_lone_rows(self.model.rollout_buffer)
        self._share_state_with_model(wrapped)
        self.model.set_logger(Logger(None, []))

        self.callbacks: list[BaseCallback] = []
        self._own_callbacks: list[BaseCallback] = []
        if env.simulator.group_size > 1:
            self._own_callbacks.append(GroupBaseline())
        env.seed(env_seed)

    def _wrap_env(self, settings: dict[str, Any]) -> VecEnv:
        """Return the environment inside the wrappers that the algorithm and settings call for."""
        wrapped: VecEnv = self._env
        if self._algorithm.central:
            wrapped = WithState(self._env)
        if settings.get("keep_limits"):
            self._limits = KeepLimits(wrapped, _SLACK)
            wrapped = self._limits
        if settings.get("centre_rewards"):
            wrapped = CentredRewards(wrapped)
        if not self._algorithm.off_policy:
            wrapped = VecNormalize(wrapped, norm_obs=False, gamma=settings.get("gamma", 0.99))
        return wrapped

    def _share_state_with_model(self, wrapped: VecEnv) -> None:
        """Restore the wrappers' state from the model, and keep it there for the next checkpoint."""
        if isinstance(wrapped, VecNormalize):
            statistics = vars(wrapped.ret_rms)
            statistics.update(getattr(self.model, "return_statistics", {}))
            self.model.return_statistics = statistics
        if self._limits is not None:
            saved_integrals = getattr(self.model, "integrals", 0)
            self._limits.integrals[:] = saved_integrals
            self._limits.multipliers[:] = saved_integrals
            self.model.integrals = self._limits.integrals

    @property
    def steps(self) -> int:
        return int(self.model.num_timesteps)

    def learn(
        self, until: int, go_on: Callable[[], bool] = lambda: True, part: float = 1.0
    ) -> None:
        """Train until `steps` reaches `until`, or until `go_on`, asked at every step, says no.

        `until` is this `part` of all the training, over which the learning rate falls.
        """
        self._env.fills_infos = bool(self.callbacks)
        final_share = 1 - part + part * _FINAL_RATE
        final_rate = self._learning_rate * final_share
        self.model.lr_schedule = LinearSchedule(self._learning_rate, final_rate, 1.0)
        entropy = None
        if self._first_entropy:
            entropy = LinearSchedule(self._first_entropy, self._first_entropy * final_share, 1.0)
        callback = [*self._own_callbacks, *self.callbacks, _Poll(go_on, entropy, until)]
        with lean_torch():
            self.model.learn(until - self.steps, callback, reset_num_timesteps=False)

    def refill(self) -> None:
        """Replace a replay buffer that was not kept, by playing the last steps again.

        The present policy plays them, exploring as it did then. They change no weight, and are
        not counted.
        """
        if not self._algorithm.off_policy:
            return
        model = self.model
        buffer = model.replay_buffer
        steps = self.steps
        wanted = min(steps // model.n_envs, buffer.buffer_size)
        if 2 * buffer.size() >= wanted:
            return
        missing = (wanted - buffer.size()) * model.n_envs
        gradient_steps = model.gradient_steps
        weights = deepcopy(model.policy.state_dict())
        model.gradient_steps = 0
        model.num_timesteps = steps - missing
        with lean_torch():
            model.learn(missing, reset_num_timesteps=False)
        model.gradient_steps = gradient_steps
        model.num_timesteps = steps
        model.policy.load_state_dict(weights)  # DQN moves its target network as it plays

    def clone(self, observations: np.ndarray, actions: np.ndarray) -> None:
        """Fit the model's actor to these actions."""
        with lean_torch():
            clone(self.model, observations, actions)

    def policy(self) -> NetworkPolicy:
        """Return a copy of the model's present actor, which runs on NumPy."""
        _require_finite(self.model)
        policy = export(self.model, self._interface, self._seat)
        policy.randomised = self._randomised
        return policy

    def save(self, folder: Path, resumable: bool) -> None:
        """Write SB3's file, and the replay buffer too if the run is to be `resumable`."""
        _require_finite(self.model)
        with atomic(folder / MODEL_FILE) as scratch:
            self.model.save(scratch)
        if resumable and self._algorithm.off_policy:
            with atomic(folder / REPLAY_FILE) as scratch:
                self.model.save_replay_buffer(scratch)
        else:
            (folder / REPLAY_FILE).unlink(missing_ok=True)


class _Poll(BaseCallback):
    """Asks `go_on` at every step. Before each rollout, it checks the weights and sets the entropy.

    The private methods are the hooks that SB3 documents for a callback.
    """

    def __init__(self, go_on: Callable[[], bool], entropy: Any, until: int) -> None:
        super().__init__()
        self._go_on = go_on
        self._entropy = entropy
        self._until = until

    def _on_rollout_start(self) -> None:
        model: Any = self.model
        _require_finite(model)
        if self._entropy:
            model.ent_coef = self._entropy(1 - model.num_timesteps / self._until)

    def _on_step(self) -> bool:
        return self._go_on()


@contextmanager
def _reading(path: Path) -> Iterator[Path]:
    """Name the checkpoint's file if SB3 can't load it."""
    if not path.is_file():
        raise InputError(f"{path}: this file is missing, so the run can't be resumed")
    try:
        yield path
    except Exception as error:  # unpickling damaged bytes can fail in any way
        raise InputError(
            f"{path}: this file is damaged or not this run's, so the run can't be resumed "
            f"({error!r:.200})"
        ) from error


@contextmanager
def _without_false_warnings() -> Iterator[None]:
    """Hide two warnings of SB3's that don't apply to our models."""
    with warnings.catch_warnings():
        # In self-play the slots are a multiple of the seats, so a last batch may be short.
        warnings.filterwarnings("ignore", "You have specified a mini-batch size")
        # Loading says so of SB3's own n-step buffer, which does keep its n_steps.
        warnings.filterwarnings("ignore", r"`n_steps=\d+` is ignored because a custom")
        yield


def _load_model(kind: Any, env: VecEnv, checkpoint: Path) -> Any:
    """Load a checkpoint's model, with its replay buffer if that was kept."""
    with lean_torch(), _without_false_warnings(), _reading(checkpoint / MODEL_FILE) as path:
        model = kind.load(path, env, device="cpu")
    if (checkpoint / REPLAY_FILE).exists():
        with _reading(checkpoint / REPLAY_FILE) as path:
            model.load_replay_buffer(path)
    return model


def _new_model(kind: Any, env: VecEnv, seed: int, arguments: dict[str, Any]) -> Any:
    """Make a model of the SB3 class `kind`, or raise an `InputError` with SB3's objection."""
    try:
        with lean_torch(), _without_false_warnings():
            model = kind(env=env, seed=seed, device="cpu", **arguments)
    except (AssertionError, TypeError, ValueError, NotImplementedError, MemoryError) as error:
        raise InputError(f"{kind.__name__} refused its settings: {error}") from None
    start = arguments["policy_kwargs"].get("log_std_init")
    if kind is SAC and start is not None and not model.use_sde:  # SB3 applies it only under gSDE
        torch.nn.init.zeros_(model.actor.log_std.weight)
        torch.nn.init.constant_(model.actor.log_std.bias, start)
    return model


def _skip_lone_rows(buffer: Any) -> None:
    """Drop minibatches of one row, as MaskablePPO divides by the deviation of their advantages."""
    batches = buffer.get
    buffer.get = lambda size: (batch for batch in batches(size) if len(batch.advantages) > 1)


def _require_finite(model: Any) -> None:
    """Raise an `InputError` if training has diverged."""
    parts = []
    for name, parameter in model.policy.named_parameters():
        values = parameter.detach()
        if name.endswith("log_std"):
            values = (2 * values).exp()  # a finite log deviation can stand for an infinite variance
        parts.append(values.ravel())
    if not np.isfinite(torch.cat(parts).numpy()).all():
        raise InputError(
            f"training diverged by step {model.num_timesteps:,}, and its weights are no longer "
            "finite; start again with a lower learning_rate, or other settings"
        )
