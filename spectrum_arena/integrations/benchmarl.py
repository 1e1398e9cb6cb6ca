"""Any scenario as a BenchMARL task, and what an experiment learned as a policy to score."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

from gymnasium.spaces import Discrete

from spectrum_arena._support.errors import InputError, require_extra
from spectrum_arena.catalogue.environments import slots_for
from spectrum_arena.catalogue.loading import Source, load
from spectrum_arena.catalogue.model import interface_of
from spectrum_arena.catalogue.policies import PolicyLike
from spectrum_arena.envs import Policy, Scenario, seeds

require_extra("benchmarl", "benchmarl")

from benchmarl.environments import TaskClass  # noqa: E402

from spectrum_arena.integrations.torchrl import torchrl_env, torchrl_policy  # noqa: E402

__all__ = ["benchmarl_policy", "benchmarl_task"]


def benchmarl_task(
    scenario: Source,
    opponents: PolicyLike = "self",
    *,
    learners: int | None = None,
    reward_sharing: float = 0.0,
    **overrides: Any,
) -> TaskClass:
    """Make a task for BenchMARL's `Experiment`.

    Its episodes are none that `sa.evaluate` plays. BenchMARL has no `MultiDiscrete` actions, so
    those are offered as continuous ones.

    Args:
        scenario: A scenario, or its name or file.
        opponents: Who plays the seats that don't learn. With "self", every seat learns.
        learners: How many seats learn, as for `vector_env`.
        reward_sharing: How far the learners share their rewards, as for `vector_env`.
        **overrides: Settings that replace the scenario's.

    Returns:
        The task.

    Raises:
        InputError: If the scenario, a setting or the choice of seats is not valid.
    """
    return _Task(load(scenario, **overrides), opponents, learners, reward_sharing)


def benchmarl_policy(experiment: Any) -> Policy:
    """Return a frozen copy of an experiment's policy, for `sa.evaluate` or as an opponent.

    Args:
        experiment: A BenchMARL `Experiment` on a task from `benchmarl_task`.

    Raises:
        InputError: If it is on another task, or `torchrl_policy` refuses its actor.
    """
    if not isinstance(getattr(experiment, "task", None), _Task):
        raise InputError(f"expected an Experiment on a benchmarl_task, got {experiment!r:.60}")
    shared = experiment.config.share_policy_params
    return torchrl_policy(experiment.policy, experiment.test_env, shared=shared)


class _Task(TaskClass):
    """A scenario and a choice of seats, as BenchMARL's `TaskClass`."""

    def __init__(
        self, scenario: Scenario, opponents: PolicyLike, learners: int | None, sharing: float
    ) -> None:
        # Refuses a bad choice before an experiment starts.
        slots_for(scenario, 1, opponents, learners, {"reward_sharing": sharing})
        self._sharing = sharing
        seats = {
            "opponents": f"{opponents!s:.200}",
            "learners": learners,
            "reward_sharing": sharing,
        }
        name = re.sub(r"[^\w-]+", "_", scenario.name)
        config = scenario.model_dump(mode="json") | seats
        super().__init__(name, config)
        self._scenario = scenario
        self._opponents = opponents
        self._learners = learners

    def get_env_fun(
        self, num_envs: int, continuous_actions: bool, seed: int | None, device: Any
    ) -> Callable[[], Any]:
        if str(device) != "cpu":
            raise InputError("our simulators run on the CPU; set sampling_device to 'cpu'")
        return partial(self._env, num_envs, continuous_actions, seed)

    def _env(self, copies: int, continuous: bool, seed: int | None) -> Any:
        if seed is not None:
            seed = seeds.training(seed, 0)
        env = torchrl_env(
            self._scenario,
            copies,
            self._opponents,
            learners=self._learners,
            seed=seed,
            continuous=continuous,
            reward_sharing=self._sharing,
        )
        env._keep_to_training_seeds()  # `evaluation_static` seeds it again, with the bare seed
        return env

    def supports_discrete_actions(self) -> bool:
        return isinstance(interface_of(self._scenario).action_space, Discrete)

    def supports_continuous_actions(self) -> bool:
        return not self.supports_discrete_actions()

    def max_steps(self, env: Any) -> int:
        return self._scenario.max_cycles

    def has_render(self, env: Any) -> bool:
        return False  # a picture for each of a thousand steps would take longer than training

    def group_map(self, env: Any) -> dict[str, list[str]]:
        return env.group_map

    def observation_spec(self, env: Any) -> Any:
        return _select_spec(env, "observation")

    def info_spec(self, env: Any) -> Any:
        if not env.interface.info_keys:
            return None
        return _select_spec(env, "info")

    def state_spec(self, env: Any) -> Any:
        return _select_spec(env, "state")

    def action_mask_spec(self, env: Any) -> Any:
        if not env.interface.masked:
            return None
        return _select_spec(env, "action_mask")

    def action_spec(self, env: Any) -> Any:
        return env.full_action_spec_unbatched

    @staticmethod
    def env_name() -> str:
        return "spectrum_arena"


def _select_spec(env: Any, key: str) -> Any:
    """Return a copy of the env's observation spec that holds only `key`."""
    spec = env.full_observation_spec_unbatched.clone()
    if key == "state":
        del spec[env.group]
        return spec
    del spec["state"]
    for other in set(spec[env.group].keys()) - {key}:
        del spec[env.group][other]
    return spec
