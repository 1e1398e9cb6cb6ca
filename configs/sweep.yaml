# A sweep to copy and edit. Every combination is one run: here 1 × 2 × 2 × 4 = 16.
scenarios: [hotspot-paper]     # built-in names, or files relative to this one
settings:                      # any key of the scenario, with the values to try
  channels: [2, 4]
algorithms: [maskable-ppo, a2c]
seeds: [0, 1, 2, 3]
steps: 100000                  # leave out for the tuned number
hyper: {recipe: short, gamma: 0.98}   # the recipe for few steps, and a change to it
