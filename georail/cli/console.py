"""The terminal: user text is never read as markup."""

from collections.abc import Iterator
from contextlib import contextmanager

import rich.progress
from rich.console import Console

from georail.messages import Progress, no_progress


def console(*, stderr: bool = False) -> Console:
    """A console that prints text exactly as given."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


@contextmanager
def progress_bars(*, quiet: bool) -> Iterator[Progress]:
    """One bar per step on standard error, when that is a terminal."""
    screen = console(stderr=True)
    if quiet or not screen.is_terminal:
        yield no_progress
        return
    with rich.progress.Progress(console=screen, transient=True) as bars:
        tasks: dict[str, rich.progress.TaskID] = {}

        def show(step: str, done: int, total: int) -> None:
            if step not in tasks:
                tasks[step] = bars.add_task(step)
            bars.update(tasks[step], completed=done, total=total)

        yield show
