episodes: 20
quick_episodes: 4
