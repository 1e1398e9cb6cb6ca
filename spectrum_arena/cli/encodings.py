"""Output that survives a stream whose encoding lacks some of its characters."""

import codecs
import io
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

_HANDLER = "spectrum_arena.spell_out"
_SPELLINGS = {"±": "+/-", "×": "x", "²": "^2", "·": "*", "−": "-", "–": "-", "…": "..."}


def _spell_out(error: UnicodeError) -> tuple[str | bytes, int]:
    """Our own symbols in ASCII, and any other character as an escape, so that none is lost."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    character = error.object[error.start]
    if "\udc80" <= character <= "\udcff":  # a byte of a file name that the system couldn't decode
        return character.encode("ascii", "surrogateescape"), error.start + 1
    escape = character.encode("ascii", "backslashreplace").decode()
    return _SPELLINGS.get(character, escape), error.start + 1


codecs.register_error(_HANDLER, _spell_out)


def as_printed(text: str, encoding: str) -> str:
    """What a stream will show of `text`, for those who must know its width."""
    return text.encode(encoding, _HANDLER).decode(encoding, "surrogateescape")


@contextmanager
def tolerant_streams() -> Iterator[None]:
    """Standard output and error keep their encoding, which is what their reader expects."""
    with ExitStack() as stack:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stack.callback(_restore, stream, stream.errors)
                stream.reconfigure(errors=_HANDLER)
        yield


def _restore(stream: io.TextIOWrapper, errors: str | None) -> None:
    with suppress(OSError):  # it flushes, and the reader of a pipe may have gone
        stream.reconfigure(errors=errors)
