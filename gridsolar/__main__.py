"""The `gridsolar` program, also `python -m gridsolar`."""

import gc
import os

from gridsolar.cli.main import main

_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def run() -> None:
    # The libraries make a great many lasting objects. Searching them for garbage while they
    # load, and again on exit, would take a third of a short run.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    # HDF5 refuses to open files where the file system has no locks. Outputs have their own lock.
    os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
    try:
        main(prog_name="gridsolar")
    finally:
        gc.freeze()


if __name__ == "__main__":
    run()
