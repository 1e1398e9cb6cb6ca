"""Results that take long to compute, kept between processes."""

import hashlib
import json
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from platformdirs import user_cache_dir

from spectrum_arena._support.errors import InputError
from spectrum_arena._support.stored import read_archive, write_archive
from spectrum_arena._version import __version__

CACHE_VARIABLE = "SPECTRUM_ARENA_CACHE"
_KIND = "spectrum-arena cache"
Arrays = dict[str, np.ndarray]


def cache_folder() -> Path:
    return Path(os.environ.get(CACHE_VARIABLE) or user_cache_dir("spectrum-arena"))


def digest(inputs: Any) -> str:
    """Return a short hash of JSON-like inputs, whatever the order of their keys."""
    return hashlib.sha256(json.dumps(inputs, sort_keys=True).encode()).hexdigest()[:20]


def file_digests(files: Mapping[str, bytes]) -> dict[str, str]:
    """Return the SHA-256 hash of each file's contents, by its name."""
    return {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}


def cached(subject: str, inputs: Any, compute: Callable[[], Arrays]) -> Arrays:
    """Return `compute()`, or what it gave before for the same JSON-like `inputs`.

    A damaged entry is computed again, and with nowhere to write, every process computes its own.
    """
    path = cache_folder() / f"{subject}-{digest([__version__, inputs])}.npz"
    with suppress(InputError):
        return read_archive(path, _KIND)[1]
    arrays = compute()
    with suppress(OSError):
        write_archive(path, _KIND, {}, arrays)
    return arrays
