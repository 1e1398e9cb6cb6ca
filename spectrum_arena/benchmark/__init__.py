"""The suites: their tasks, entrants, statistics and exports."""
