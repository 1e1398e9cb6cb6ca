# Do learners collude? One policy for both seats or one each, with a short and a long discount.
scenarios: providers-duopoly
opponents: [self, independent]
hyper_grid:
  gamma: [0.9, 0.995]
seeds: [0, 1, 2, 3, 4]
steps: 2000000
episodes: 20
