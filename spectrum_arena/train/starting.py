"""A run's folder until its first checkpoint, which a kill may leave half written."""

import shutil
from collections.abc import Mapping
from pathlib import Path

from spectrum_arena._support.errors import InputError
from spectrum_arena._support.files import PARTIAL, write_files
from spectrum_arena.train.runs import STARTING, is_run

# What a run writes before its run.json.
_WRITTEN_FIRST = (
    *("scenario.yaml", "data", "opponents", "tensorboard"),
    *("model.zip", "replay.pkl", "policy.npz", "seats", "curve.csv"),
)


def require_free(folder: Path, files: Mapping[str, bytes]) -> None:
    """Refuse a folder where a run that starts by writing these `files` would lose anything."""
    if is_run(folder):
        raise InputError(
            f"{folder} already holds a run; choose another folder, or continue it with --resume"
        )
    if not folder.exists():
        return
    if not folder.is_dir() or not _holds_only_leftovers(folder, files):
        raise InputError(f"{folder} exists and is not an empty folder; choose another")


def start_folder(folder: Path, files: Mapping[str, bytes]) -> None:
    """Clear what a killed start left, mark the folder as starting, and write the `files`."""
    require_free(folder, files)  # another run may have started there meanwhile
    folder.mkdir(parents=True, exist_ok=True)
    (folder / STARTING).touch()
    for path in list(folder.iterdir()):
        if path.is_dir():
            shutil.rmtree(path)
        elif path.name != STARTING:
            path.unlink()
    write_files(folder, files)


def finish_start(folder: Path) -> None:
    """Remove the mark, once the folder holds a whole checkpoint."""
    (folder / STARTING).unlink(missing_ok=True)


def _holds_only_leftovers(folder: Path, files: Mapping[str, bytes]) -> bool:
    is_marked = (folder / STARTING).is_file()
    for path in folder.rglob("*"):
        name = path.relative_to(folder)
        if path.name.startswith(PARTIAL) or name == Path(STARTING):
            continue
        if is_marked and name.parts[0] in _WRITTEN_FIRST:
            continue
        # Earlier releases left no mark, but a file that would be written again is no loss.
        if path.is_dir() and name.parts[0] in _WRITTEN_FIRST and not path.is_symlink():
            continue
        if name.as_posix() not in files or path.read_bytes() != files[name.as_posix()]:
            return False
    return True
