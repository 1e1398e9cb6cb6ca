"""A plain PettingZoo loop: one random trader among fifteen experts."""

import spectrum_arena as sa

env = sa.parallel_env("market-small")
expert = sa.baseline("market-small", "expert")

observations, infos = env.reset(seed=0)
returns = dict.fromkeys(env.agents, 0.0)
while env.agents:
    actions = {agent: expert.predict(observations[agent])[0] for agent in env.agents}
    actions["user_0"] = env.action_space("user_0").sample()
    observations, rewards, terminations, truncations, infos = env.step(actions)
    for agent, reward in rewards.items():
        returns[agent] += reward

print(f"random trader {returns.pop('user_0'):.1f}, experts {sum(returns.values()) / 15:.1f}")
