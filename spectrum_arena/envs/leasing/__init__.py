"""Customers on leased channels, which owners may take back: the rules that two models share."""
