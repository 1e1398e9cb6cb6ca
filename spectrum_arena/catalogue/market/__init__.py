"""The market in the catalogue: its entry, recipes, scenarios and pretrained weights."""
