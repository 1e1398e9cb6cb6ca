"""Thin adapters from a simulator to each library's API. They know no model."""
