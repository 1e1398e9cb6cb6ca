"""Episode seeds fall in ranges that never meet, so nothing is scored on what it learned from."""

MAX_CHOSEN = 2**32 - 1  # the largest seed that a user gives; evaluation uses it as it is
VALIDATION = 2**33
SEARCH = 3 * 2**32  # for the numbers of simple rules
_RECORDING = 2**34
_TRAINING = 2**35


def recording(seed: int) -> int:
    """Return the first seed of a dataset's episodes."""
    return _RECORDING + seed


def training(seed: int, stage: int) -> int:
    """Return the first of up to 65,536 copies' seeds, for one stage of a run."""
    return _TRAINING + (seed << 30) + (stage << 16)
