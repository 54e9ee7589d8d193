"""Progress on standard error."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich import progress as bars
from rich.console import Console

from solver.types import Progress

_QUIET_S = 3.0


@contextmanager
def shown_progress() -> Iterator[Progress]:
    """A bar for each running job on a terminal, and a line every few seconds in a log."""
    console = Console(stderr=True)
    display = bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeRemainingColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
    )
    tasks: dict[str, bars.TaskID] = {}
    last_line = time.monotonic()

    def draw(job: str, done: int, total: int) -> None:
        if job not in tasks:
            tasks[job] = display.add_task(job)
            display.start()
        display.update(tasks[job], completed=done, total=total)
        if done >= total:
            display.remove_task(tasks.pop(job))
            if not tasks:  # leave the terminal free for a prompt
                display.stop()

    def write(job: str, done: int, total: int) -> None:
        nonlocal last_line
        if time.monotonic() - last_line > _QUIET_S:
            last_line = time.monotonic()
            console.out(f"{job}: {done} of {total}", highlight=False)

    try:
        yield draw if console.is_terminal else write
    finally:
        if tasks:
            display.stop()
