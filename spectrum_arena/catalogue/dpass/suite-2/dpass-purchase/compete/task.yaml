episodes: 1000
quick_episodes: 50
