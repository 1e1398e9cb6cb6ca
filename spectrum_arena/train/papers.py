"""Another name for `spectrum_arena.papers`."""

from spectrum_arena.papers import reproduce

__all__ = ["reproduce"]
