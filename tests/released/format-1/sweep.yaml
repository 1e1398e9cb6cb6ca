scenarios: [measured.yaml]
algorithms: [maskable-ppo]
seeds: [7]
steps: 512
episodes: 4
hyper: {slots: 8, n_steps: 32, batch_size: 64, n_epochs: 3, learning_rate: 0.008, gamma: 0.98,
        gae_lambda: 0.5, ent_coef: 0.003, net_arch: [8]}
