"""Seeds the global random generators, which other people's policies draw from."""

import random
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np


@contextmanager
def seeded_globally(seed: Any) -> Iterator[None]:
    """Seed Python's, NumPy's and torch's generators, and put them back as they were afterwards.

    `seed` is a whole number or an array of them. None seeds from the system.
    """
    word = int(np.random.SeedSequence(seed).generate_state(1)[0])
    with ExitStack() as afterwards:
        afterwards.callback(random.setstate, random.getstate())
        afterwards.callback(np.random.set_state, np.random.get_state())  # noqa: NPY002
        random.seed(word)
        np.random.seed(word)  # noqa: NPY002
        torch = sys.modules.get("torch")  # a policy that uses torch has imported it
        if torch is not None:
            gpus = torch.cuda.device_count() if torch.cuda.is_initialized() else 0
            afterwards.enter_context(torch.random.fork_rng(range(gpus)))
            torch.default_generator.manual_seed(word)
            if gpus:
                torch.cuda.manual_seed_all(word)
        yield
