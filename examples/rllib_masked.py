"""RLlib's PPO learns both seats of a duopoly, with masks. Needs the `rllib` extra.

Its env runner and learner are driven here in one process, so no Ray cluster starts.
`config.build_algo()` takes the same config to a cluster.
"""

from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.core.rl_module.rl_module import RLModuleSpec
from ray.rllib.env.multi_agent_env_runner import MultiAgentEnvRunner
from ray.rllib.examples.rl_modules.classes.action_masking_rlm import ActionMaskingTorchRLModule

import spectrum_arena as sa
from spectrum_arena.integrations.rllib import RLlibEnv, rllib_policy

network = {"fcnet_hiddens": [64, 64], "fcnet_activation": "relu"}
config = (
    PPOConfig()
    .environment(RLlibEnv, env_config={"scenario": "providers-duopoly", "action_mask": True})
    .env_runners(num_env_runners=0, num_envs_per_env_runner=8)
    .multi_agent(policies={"shared"}, policy_mapping_fn=lambda *_, **__: "shared")
    .rl_module(rl_module_spec=RLModuleSpec(ActionMaskingTorchRLModule, model_config=network))
    .training(lr=3e-3, gamma=0.9, lambda_=0.5, vf_clip_param=1e3, num_epochs=4, minibatch_size=250)
    .debugging(seed=0)  # RLlibEnv keeps clear of the episodes of evaluation
)
runner = MultiAgentEnvRunner(config)
learner = config.build_learner_group(spaces=runner.get_spaces())
for done in range(0, 6000, 500):
    learner.update(
        episodes=runner.sample(num_timesteps=500),
        timesteps={"num_env_steps_sampled_lifetime": done},
        num_epochs=config.num_epochs,
        minibatch_size=config.minibatch_size,
        shuffle_batch_per_epoch=True,
    )
    runner.module.set_state(learner.get_weights())

policy = rllib_policy(runner, "shared")
result = sa.evaluate("providers-duopoly", policy)
print(f"score {result.score:.2f} ({result.score_low:.2f} to {result.score_high:.2f})")
