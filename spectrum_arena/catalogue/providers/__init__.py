"""Competing providers in the catalogue: their entry, recipes, scenarios and weights."""
