"""Progress bars on standard error, so that standard output holds results alone."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any


@contextmanager
def progress_bar(
    label: str, total: float | None, shown: bool, delay: float = 0
) -> Iterator[Callable[[float], None]]:
    """Yield a function that sets how much is done. The bar appears once `delay` seconds are up."""
    due = time.monotonic() + delay
    bar = None
    with ExitStack() as stack:

        def show(done: float) -> None:
            nonlocal bar
            if bar is None and shown and time.monotonic() >= due:
                bar = stack.enter_context(_new_bar())
                bar.add_task(label, total=total)
            if bar is not None:
                bar.update(bar.task_ids[0], completed=done)

        show(0)
        yield show


def _new_bar() -> Any:
    from rich import progress
    from rich.console import Console

    return progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=Console(stderr=True),
        refresh_per_second=2,
        redirect_stdout=False,
    )
