# The same, in self-play with a critic that sees the whole state.
scenarios: providers-duopoly
algorithms: [mappo]
opponents: self
seeds: [0, 1, 2]
steps: 5000000
