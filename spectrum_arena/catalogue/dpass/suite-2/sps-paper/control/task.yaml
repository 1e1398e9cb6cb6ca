episodes: 500
quick_episodes: 25
