"""What a solver raises in place of an answer that it cannot vouch for."""

from spectrum_arena._support.errors import InputError


class UnsolvedError(InputError):
    """A solver's answer failed its own check. The usual cause is numbers of very unlike sizes."""
