scenarios: [dpass-contested]
settings: {max_cycles: [20]}
algorithms: [ppo]
opponents: [independent]
seeds: [3]
steps: 512
episodes: 4
hyper: {slots: 8, n_steps: 16, batch_size: 64, n_epochs: 2, learning_rate: 0.008, gamma: 0.9,
        gae_lambda: 0.5, ent_coef: 0.01, net_arch: [4]}
hyper_grid: {clip_range: [0.3]}
