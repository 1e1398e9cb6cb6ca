"""Which links can be on the air together, and the programs that share time among them."""
