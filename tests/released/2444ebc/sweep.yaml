scenarios: [hotspot-small]
settings: {max_cycles: [20]}
algorithms: [maskable-ppo]
seeds: [3]
steps: 256
episodes: 4
hyper: {slots: 8, n_steps: 16, batch_size: 64, n_epochs: 2, learning_rate: 0.008, net_arch: [4]}
