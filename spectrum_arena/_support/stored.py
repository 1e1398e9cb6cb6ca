"""Versioned, pickle-free containers for what users store: JSON records and array archives."""

import io
import json
import zipfile
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from spectrum_arena._support.errors import InputError, TooLargeError
from spectrum_arena._support.files import PathLike, atomic, read_text, to_json, write_text

FORMAT_VERSION = 1
MAX_RECORD_BYTES = 64 << 20
MAX_ARCHIVE_BYTES = 4 << 30
_END_MARK = b"PK\x05\x06"  # starts the record that closes a zip file
_END_BYTES = 22  # the length of that record


def write_record(path: PathLike, kind: str, record: dict[str, Any]) -> None:
    """Write a JSON record, stamped with its kind and the format's version."""
    write_text(path, _stamp(kind, record))


def read_record(path: Path, kind: str) -> dict[str, Any]:
    """Return a JSON record without its stamp, or raise an InputError that says why not."""
    return _unstamp(read_text(path, MAX_RECORD_BYTES), kind, path)


def archive_bytes(
    kind: str, header: dict[str, Any], arrays: dict[str, Any], version: int = FORMAT_VERSION
) -> bytes:
    """Return the contents of an .npz file that holds the arrays and a stamped header."""
    packed = io.BytesIO()
    np.savez_compressed(packed, header=np.array(_stamp(kind, header, version)), **arrays)
    return packed.getvalue()


def write_archive(
    path: PathLike, kind: str, header: dict[str, Any], arrays: dict[str, Any]
) -> None:
    with atomic(path) as scratch:
        scratch.write_bytes(archive_bytes(kind, header, arrays))


def read_archive(
    path: Path, kind: str, newest: int = FORMAT_VERSION
) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """Return the header and arrays of an archive whose version is at most `newest`."""
    try:
        with Path(path).open("rb") as file:
            _check_archive(file, path)
            file.seek(0)
            with np.load(file, allow_pickle=False) as archive:
                arrays = dict(archive)
        header = str(arrays.pop("header"))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # zipfile, its codecs and NumPy each have their own for damage
        if isinstance(error, OSError) and error.filename:  # it could not be opened
            raise InputError(f"{path}: {error.strerror}") from None
        raise InputError(f"{path}: this is not a {kind} file, or it is damaged") from None
    return _unstamp(header, kind, path, newest), arrays


def _check_archive(file: BinaryIO, path: Path) -> None:
    """Raise unless the archive is of a size that we read, with every member there and intact."""
    with zipfile.ZipFile(file) as packed:
        members = packed.infolist()
        size = sum(member.file_size for member in members)
        if size > MAX_ARCHIVE_BYTES:
            raise TooLargeError(f"{path}: unpacks to {size:,} bytes, past the limit of 4 GiB")
        if packed.testzip() is not None:
            raise zipfile.BadZipFile("a member fails its checksum")
    # A wrong length in the directory hides the members after it, and zipfile doesn't count them.
    file.seek(-_END_BYTES, io.SEEK_END)
    end = file.read()
    declared_members = int.from_bytes(end[10:12], "little")
    if end.startswith(_END_MARK) and len(members) < declared_members:
        raise zipfile.BadZipFile("members are missing")


def _stamp(kind: str, record: dict[str, Any], version: int = FORMAT_VERSION) -> str:
    return to_json({"format": kind, "format_version": version, **record})


def _unstamp(text: str, kind: str, path: Path, newest: int = FORMAT_VERSION) -> dict[str, Any]:
    """Parse a record, check its kind and version, and return the rest of it."""
    try:
        record = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: damaged JSON ({error.msg})") from None
    except (ValueError, RecursionError):
        raise InputError(f"{path}: damaged JSON (a number or a nesting is too long)") from None
    if not isinstance(record, dict) or record.pop("format", None) != kind:
        raise InputError(f"{path}: this is not a {kind} file")
    version = record.pop("format_version", None)
    if version not in range(1, newest + 1):
        raise InputError(
            f"{path}: format version {version} is unknown to this release, which reads "
            f"up to version {newest}; upgrade Spectrum Arena"
        )
    return record
