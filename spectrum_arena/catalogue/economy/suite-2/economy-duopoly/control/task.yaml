episodes: 2000
quick_episodes: 100
