"""This package reads users' own measurements: traffic, occupancy and lists of routers."""
