"""Competing economy in the catalogue: their entry, recipes, scenarios and weights."""
