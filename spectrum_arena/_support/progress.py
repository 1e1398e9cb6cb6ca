"""Progress bars on standard error, so that standard output holds results alone."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(label: str, total: float | None, shown: bool) -> Iterator[Callable[[float], None]]:
    """Yield a function that sets how much is done."""
    if not shown:
        yield lambda done: None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
    )
    console = Console(stderr=True)
    with progress.Progress(*columns, console=console, refresh_per_second=2) as bar:
        task = bar.add_task(label, total=total)
        yield lambda done: bar.update(task, completed=done)
