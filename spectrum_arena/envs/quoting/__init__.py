"""Rivals who quote for the same customers: the rules that two models share."""
