"""This package shows what would be read from a file, what was mended, and a plot."""
