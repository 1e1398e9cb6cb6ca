"""D-Pass in the catalogue: its entry, recipes, scenarios and pretrained weights."""
