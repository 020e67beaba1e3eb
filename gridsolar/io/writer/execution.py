"""Where dask's tasks run, and the progress bar."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import timedelta

import dask
import dask.threaded
from dask.base import get_scheduler

from gridsolar.io.cores import local_workers
from gridsolar.io.writer import cluster

FIRST_LINE_AFTER, _LONGEST_PAUSE = 5.0, 600.0  # seconds, in a log
_BAR_AFTER, _BAR_REFRESH = 2.0, 0.5  # seconds, on a terminal
_JUST_UNDER_32_MIB = 31 * 2**20


@contextmanager
def threads(workers: int | None, remedy: str = "") -> Iterator[None]:
    """Compute on local threads; without ``workers``, on the active Client if there is one."""
    # Asking dask would import distributed, and without that import there can be no Client.
    may_be_chosen = "distributed" in sys.modules or dask.config.get("scheduler", None)
    if workers is None and may_be_chosen and get_scheduler():
        with cluster.watched(remedy):
            yield
        return
    # glibc keeps freed memory up to twice the largest allocation it has seen, if under 32 MiB.
    # Without this one, every block's arrays would go back to the system and be faulted in anew.
    bytes(_JUST_UNDER_32_MIB)
    # A pool of our own, so that after an error no thread is left writing.
    workers = workers or local_workers()
    with (
        ThreadPoolExecutor(workers) as pool,
        dask.config.set(scheduler=dask.threaded.get, pool=pool, num_workers=workers),
    ):
        yield


@contextmanager
def progress_bar(done: Callable[[], int], total: int, shown: bool) -> Iterator[None]:
    """Show progress once work has lasted a while. Polling works with any scheduler."""
    if not shown:
        yield
        return
    finished = threading.Event()
    follow = _draw_bar if sys.stderr.isatty() else _write_lines
    thread = threading.Thread(target=follow, args=(done, total, finished), daemon=True)
    thread.start()
    try:
        yield
    finally:
        finished.set()
        thread.join()


def _draw_bar(done: Callable[[], int], total: int, finished: threading.Event) -> None:
    if finished.wait(_BAR_AFTER):
        return
    from tqdm import tqdm

    with tqdm(total=total, initial=done(), unit="block", miniters=0, leave=False) as bar:
        while not finished.wait(_BAR_REFRESH):
            bar.update(done() - bar.n)


def _write_lines(done: Callable[[], int], total: int, finished: threading.Event) -> None:
    """For a batch job's log: plain lines, ever further apart."""
    began, pause = time.monotonic(), FIRST_LINE_AFTER
    while not finished.wait(pause):
        count, elapsed = done(), timedelta(seconds=round(time.monotonic() - began))
        line = f"{count:,} of {total:,} blocks ({count / max(total, 1):.0%}) after {elapsed}"
        print(line, file=sys.stderr, flush=True)
        pause = min(2 * pause, _LONGEST_PAUSE)
