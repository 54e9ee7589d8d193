"""What the benchmark scripts share: one BLAS thread, timing, and printing a table."""

import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from threadpoolctl import threadpool_limits

sys.path.append(str(Path(__file__).parent.parent))  # the benchmarks share the tests' hidden truths


def one_blas_thread() -> None:
    """Hold every BLAS to one thread from here on. Call it after the imports, which load them."""
    threadpool_limits(1)


def timed(work: Callable[[], object], repeats: int = 1, clock: Callable[[], float] = time.process_time):
    """The least seconds that `work` took in `repeats` calls, and its last result.

    The default clock counts this process's CPU time; pass `time.perf_counter` for work that waits.
    """
    seconds = []
    for _ in range(repeats):
        began = clock()
        result = work()
        seconds.append(clock() - began)
    return min(seconds), result


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"


def print_table(title: str, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Print a Markdown table with its columns lined up."""
    cells = [[str(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    print(f"\n{title}\n")
    for row in cells:
        print("| " + " | ".join(map(str.ljust, row, widths)) + " |", flush=True)
