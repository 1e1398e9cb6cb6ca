import itertools

import pytest


@pytest.fixture
def saved(tmp_path):
    """Writes text or bytes to a new file."""
    numbers = itertools.count()

    def save(data, suffix=".csv"):
        path = tmp_path / f"file{next(numbers)}{suffix}"
        path.write_bytes(data if isinstance(data, bytes) else data.encode())
        return path

    return save
