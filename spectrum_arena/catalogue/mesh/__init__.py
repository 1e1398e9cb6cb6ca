"""The mesh in the catalogue: its entry, recipes, scenarios and pretrained weights."""
