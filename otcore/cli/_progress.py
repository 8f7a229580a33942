"""A bar on standard error for long work."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm


@contextmanager
def progress_bar(unit: str, if_stopped: str = "") -> Iterator[Callable[[int, int], None]]:
    """A `progress` callback. `if_stopped` is printed when work that had begun ends early."""
    bar: tqdm | None = None

    def progress(done: int, total: int) -> None:
        nonlocal bar
        if bar is None:  # starts at the work of an earlier run, which must not count towards the rate
            bar = tqdm(initial=done, total=total, unit=f" {unit}", mininterval=0.2 if sys.stderr.isatty() else 20)
        bar.total = total
        bar.update(done - bar.n)

    try:
        yield progress
    finally:
        if bar is not None:
            bar.close()
            if if_stopped and sys.exc_info()[0]:
                print(if_stopped, file=sys.stderr)
