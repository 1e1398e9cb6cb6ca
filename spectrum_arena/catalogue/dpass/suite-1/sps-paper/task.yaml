# Part of a released suite, so it never changes.
episodes: 500
quick_episodes: 20
