"""Episode seeds fall in ranges that never meet, so nothing is judged on what it learned from."""

MAX_CHOSEN = 2**32 - 1  # the largest seed that a user gives; evaluation uses it as it is
VALIDATION = 2**33
SEARCH = 3 * 2**32  # for the numbers of simple rules
_RECORDING, _TRAINING = 2**34, 2**35


def recording(seed: int) -> int:
    return _RECORDING + seed


def training(seed: int, stage: int) -> int:
    """The first of up to 65,536 copies' seeds."""
    return _TRAINING + (seed << 30) + (stage << 16)
