"""How much of this machine a run may use."""

import dask
from dask.system import CPU_COUNT


def local_workers() -> int:
    """All the cores that the process may use, unless dask's setting names another number."""
    return dask.config.get("num_workers", None) or CPU_COUNT
