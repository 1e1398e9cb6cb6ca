# Part of a released suite, so it never changes.
episodes: 2000
quick_episodes: 100
# The recipe trains against `equilibrium` alone. A number is an action that is always played.
held_out: {random: random, buys-4: 4, buys-10: 10, self-taught: self-taught.npz}
