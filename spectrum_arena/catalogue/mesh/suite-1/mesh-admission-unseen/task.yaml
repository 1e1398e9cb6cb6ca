# Part of a released suite, so it never changes.
episodes: 2000
quick_episodes: 100
