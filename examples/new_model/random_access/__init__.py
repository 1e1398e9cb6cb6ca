"""A model for Spectrum Arena, from a package of its own."""
