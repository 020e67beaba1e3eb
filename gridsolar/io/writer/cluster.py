"""Compute on a dask.distributed cluster, and say what is wrong when its workers fail or end."""

from __future__ import annotations

import logging
import re
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from datetime import timedelta
from pathlib import Path
from typing import Any

import dask
from dask.base import get_scheduler
from dask.utils import parse_timedelta

from gridsolar.errors import GridsolarError
from gridsolar.keywords import option

LOOK_EVERY = 3.0  # seconds
_LONGEST_PAUSE = 60.0  # seconds. While jobs wait in a queue, SLURM is asked ever less often.
_PATIENCE_SETTING, _USUAL_PATIENCE = "distributed.scheduler.no-workers-timeout", "5 minutes"
_LIST_JOBS = ("squeue", "--me", "--all", "--noheader", "--format=%i")
_SENT_ELSEWHERE = re.compile(r"#SBATCH (-M|--cluster)")  # to a queue that squeue does not list
_ALL_ENDED = (
    "All of the cluster's workers have ended, and {sequel}. The usual causes are their time limit, "
    "too little memory, or a cancelled job. Read their logs"
)

log = logging.getLogger("gridsolar")


@contextmanager
def connected(scheduler: str, remedy: str = "") -> Iterator[None]:
    """Compute on a running cluster, given its address or scheduler file."""
    from distributed import Client

    given = option("scheduler", scheduler)
    is_file = Path(scheduler).is_file()
    if not is_file and ":" not in scheduler:
        raise GridsolarError(f"{given} is neither HOST:PORT nor an existing file.")
    try:
        client = Client(scheduler_file=scheduler) if is_file else Client(scheduler)
    except (OSError, ValueError) as error:
        raise GridsolarError(f"No dask scheduler answers at {given}: {error}") from None
    with client, watched(remedy):
        yield


@contextmanager
def watched(remedy: str) -> Iterator[None]:
    """If a Client is active, give one message when it loses its workers or its scheduler."""
    distributed = sys.modules.get("distributed")
    client = getattr(get_scheduler(), "__self__", None)
    if not (distributed and isinstance(client, distributed.Client)):
        yield
        return
    try:
        with dask.config.set(scheduler=_Watch(client)):
            yield
        return
    except distributed.KilledWorker:
        cause = (
            "The cluster's workers died again and again on one block, most often for lack of "
            "memory or time. Read their logs, give each thread more memory (1 GB is ample)"
        )
    except CancelledError:
        cause = "The cluster went away before the work was done. Start it again"
    except _WorkersEndedError as error:
        cause = _ALL_ENDED.format(sequel=error)
    except distributed.scheduler.NoWorkerError:
        cause = _ALL_ENDED.format(sequel="none came within dask's no-workers-timeout")
    raise GridsolarError(f"{cause}, and repeat the run.{remedy}") from None


class _WorkersEndedError(Exception):
    """Its text says why no more are expected."""


class _Watch:
    """A dask scheduler that hands its work to a Client, and looks at the workers while it waits."""

    def __init__(self, client: Any) -> None:
        self.client = client
        self._had_workers = False
        self._empty_since: float | None = None
        self._slurm_jobs: set[str] = set()

    def __reduce__(self) -> tuple[Any, ...]:
        """A local worker that restarts inherits dask's settings. It gets the usual one."""
        return str, ("dask.distributed",)

    def __call__(self, graph: Any, keys: Any, **options: Any) -> Any:
        self._had_workers |= bool(self.client.nthreads())
        futures = self.client.get(graph, keys, sync=False, **options)
        with ThreadPoolExecutor(1) as pool:
            results = pool.submit(self.client.gather, futures)
            try:
                pause = LOOK_EVERY
                while not wait([results], pause).done:
                    pause = min(2 * pause, _LONGEST_PAUSE) if self._is_waiting() else LOOK_EVERY
                return results.result()
            except BaseException:
                with suppress(OSError, RuntimeError):  # the scheduler may be gone
                    self.client.cancel(futures)  # or a late worker would still write blocks
                raise

    def _is_waiting(self) -> bool:
        """Whether there are no workers. Raises if none can be expected either."""
        self._slurm_jobs |= _slurm_jobs(self.client.cluster)
        try:
            has_workers = bool(self.client.nthreads())
        except (OSError, RuntimeError):  # the Client is about to report its scheduler lost
            return False
        if has_workers:
            self._had_workers, self._empty_since = True, None
            return False

        queued = _still_queued(self._slurm_jobs)
        if queued == 0 and not getattr(self.client.cluster, "_adaptive", None):
            jobs = ", ".join(sorted(self._slurm_jobs))
            raise _WorkersEndedError(f"none of their jobs ({jobs}) is in SLURM's queue")
        is_news = self._empty_since is None
        if self._empty_since is None:
            self._empty_since = time.monotonic()
        if queued:
            self._empty_since = time.monotonic()  # patience runs only when no job is in sight
            news = f"Waiting for workers: {queued} job(s) are queued or starting."
        elif not self._had_workers:
            news = "Waiting for the cluster's first worker."
        else:
            seconds = parse_timedelta(dask.config.get(_PATIENCE_SETTING, None) or _USUAL_PATIENCE)
            patience = timedelta(seconds=seconds)
            if time.monotonic() - self._empty_since > seconds:
                raise _WorkersEndedError(f"no other came within {patience}")
            news = f"All of the cluster's workers have ended. Waiting up to {patience} for others."
        if is_news:
            log.warning(news)
        return True


def _slurm_jobs(cluster: Any) -> set[str]:
    """The ids of the jobs, if it is dask-jobqueue's SLURMCluster."""
    jobs = list(getattr(cluster, "workers", {}).values())
    return {
        job.job_id
        for job in jobs
        if getattr(job, "submit_command", None) == "sbatch"
        and not _SENT_ELSEWHERE.search(job.job_header)
    }


def _still_queued(jobs: set[str]) -> int | None:
    """How many of these jobs are pending or running; None if that cannot be told."""
    if not jobs:
        return None
    try:
        listed = subprocess.check_output(_LIST_JOBS, text=True, timeout=_LONGEST_PAUSE)
    except (OSError, subprocess.SubprocessError):
        return None
    return len(jobs.intersection(listed.split()))


@contextmanager
def shared(paths: list[Path], remedy: str = "") -> Iterator[None]:
    """If the work fails on a cluster, name the workers that cannot see one of these paths."""
    try:
        yield
    except (OSError, GridsolarError):
        watch = get_scheduler()
        if not isinstance(watch, _Watch):
            raise
        for path in filter(Path.exists, paths):
            answers = watch.client.run(_name_if_blind, path, on_error="ignore")
            if names := sorted(filter(None, answers.values())):
                raise GridsolarError(
                    f"{len(names)} of {len(answers)} workers cannot see {path}: "
                    f"{', '.join(names)}. The inputs and the output must be on a file system that "
                    f"all of them share, under the same paths.{remedy}"
                ) from None
        raise


def _name_if_blind(path: Path, dask_worker: Any) -> str | None:
    """Runs on each worker, which dask passes in under this name."""
    with suppress(OSError):
        if path.exists():
            return None
    return f"worker {dask_worker.name} on {socket.gethostname()}"
