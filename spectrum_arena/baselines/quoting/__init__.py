"""Exact answers and simple rules for rivals who quote, which two models share."""
