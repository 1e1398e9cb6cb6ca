episodes: 10000
quick_episodes: 500
