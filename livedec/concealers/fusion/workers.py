"""Share kernels between two threads, where there is enough work for that."""

from collections.abc import Callable
from typing import TypeVar

from livedec.second_core import can_share, run_together

# With fewer cells than this, waking a thread costs more than it saves.
MIN_SHARED_CELLS = 1000

T = TypeVar("T")


def is_worth_sharing(cells: int) -> bool:
    return cells >= MIN_SHARED_CELLS and can_share()


def run_all(cells: int, *jobs: Callable[[], T]) -> list[T]:
    """The results of independent jobs. Which thread runs a job never changes its result."""
    if not is_worth_sharing(cells):
        return [job() for job in jobs]
    return run_together(*jobs)


def split_rows(shape: tuple[int, ...], job: Callable[[int, int], None]) -> None:
    """Run `job(first, stop)` over the two halves of a grid's rows, if it has many cells."""
    rows, columns = shape[:2]
    if not is_worth_sharing(rows * columns // 3):
        job(0, rows)
    else:
        run_all(rows * columns, lambda: job(0, rows // 2), lambda: job(rows // 2, rows))
