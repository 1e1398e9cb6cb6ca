"""What would be read from a file: its kind, columns and span, what was mended, and a plot."""
