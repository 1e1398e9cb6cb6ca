"""Folders that belong to one kind of work, such as a sweep, which may be taken up again."""

import shutil
from pathlib import Path

from spectrum_arena._support.errors import InputError
from spectrum_arena._support.files import PARTIAL
from spectrum_arena._support.stored import read_record, write_record


def claim(folder: Path, work: str) -> None:
    """Refuse a folder that holds something else, and clear what a kill left half done."""
    marker, kind = folder / f"{work}.json", f"spectrum-arena {work}"
    leftovers = [*folder.glob(f"{PARTIAL}*"), *folder.glob(f"*/{PARTIAL}*")]
    if marker.exists():
        read_record(marker, kind)
    elif folder.exists() and (not folder.is_dir() or set(folder.iterdir()) - set(leftovers)):
        raise InputError(f"{folder} exists and is not a {work}'s folder; choose another")
    for path in leftovers:
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink()
    write_record(marker, kind, {})
