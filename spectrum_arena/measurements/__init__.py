"""Reads users' files into arrays: traffic, occupancy and lists of routers. Knows no model."""
