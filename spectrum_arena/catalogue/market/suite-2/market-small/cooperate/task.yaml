episodes: 300
quick_episodes: 15
