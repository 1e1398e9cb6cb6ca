"""Versioned, pickle-free containers for what users store: JSON records and array archives."""

import io
import json
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from spectrum_arena._support.errors import InputError, TooLargeError
from spectrum_arena._support.files import PathLike, atomic, read_text, to_json, write_text

FORMAT_VERSION = 1
MAX_RECORD_BYTES = 64 << 20
MAX_ARCHIVE_BYTES = 4 << 30


def write_record(path: PathLike, kind: str, record: dict[str, Any]) -> None:
    write_text(path, _stamp(kind, record))


def read_record(path: Path, kind: str) -> dict[str, Any]:
    return _unstamp(read_text(path, MAX_RECORD_BYTES), kind, path)


def archive_bytes(
    kind: str, header: dict[str, Any], arrays: dict[str, Any], version: int = FORMAT_VERSION
) -> bytes:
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
    try:
        with zipfile.ZipFile(path) as packed:
            size = sum(member.file_size for member in packed.infolist())
        if size > MAX_ARCHIVE_BYTES:
            raise TooLargeError(f"{path}: unpacks to {size:,} bytes, past the limit of 4 GiB")
        with np.load(path, allow_pickle=False) as archive:
            arrays = dict(archive)
        header = str(arrays.pop("header"))
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None
    except (ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error):
        raise InputError(f"{path}: this is not a {kind} file, or it is damaged") from None
    return _unstamp(header, kind, path, newest), arrays


def _stamp(kind: str, record: dict[str, Any], version: int = FORMAT_VERSION) -> str:
    return to_json({"format": kind, "format_version": version, **record})


def _unstamp(text: str, kind: str, path: Path, newest: int = FORMAT_VERSION) -> dict[str, Any]:
    try:
        record = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: damaged JSON ({error.msg})") from None
    if not isinstance(record, dict) or record.pop("format", None) != kind:
        raise InputError(f"{path}: this is not a {kind} file")
    version = record.pop("format_version", None)
    if version not in range(1, newest + 1):
        raise InputError(
            f"{path}: format version {version} is unknown to this release, which reads "
            f"up to version {newest}; upgrade Spectrum Arena"
        )
    return record
