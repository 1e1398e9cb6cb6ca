episodes: 4000
quick_episodes: 200
