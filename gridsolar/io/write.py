"""`write`: stream a lazy Dataset to NetCDF, Zarr, GeoTIFF or CSV, whole or not at all."""

from __future__ import annotations

import tempfile
from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from gridsolar.io import atomic
from gridsolar.io.atomic import PathLike
from gridsolar.io.writer import cluster
from gridsolar.io.writer.execution import threads
from gridsolar.io.writer.flag_counts import Written
from gridsolar.io.writer.job import Job, store_blocks
from gridsolar.io.writer.output import Output, how_to_resume
from gridsolar.io.writer.plan import Plan, without_loading
from gridsolar.keywords import public


@public
def write(
    dataset: xr.Dataset | xr.DataArray,
    path: PathLike,
    *,
    overwrite: bool = False,
    resume: bool = False,
    split: str | None = None,
    variables: Sequence[str] | None = None,
    precision: float | None = None,
    workers: int | None = None,
    progress: bool = False,
    check: bool = True,
) -> Written:
    """Compute a Dataset block by block and store it in the format that the name asks for.

    The output gets its name only once it is whole. Until then the work is kept in a hidden folder
    beside it, which the workers of a cluster must be able to reach.

    Parameters
    ----------
    path : ``.zarr`` gives Zarr, ``.tif`` a cloud-optimised GeoTIFF with a band for each period,
        and ``.csv`` a table. A suffix of another format is refused; any other name gives NetCDF.
        With the extra ``s3``, a Zarr store may be an ``s3://`` URL.
    overwrite : replace an existing output. An input is never replaced.
    resume : keep the finished blocks of an interrupted run with the same inputs and settings.
        If such a run with ``resume`` has finished, its output is kept and nothing is computed.
    split : "year" writes ``NAME_YYYY.nc`` (or ``.tif``, ``.csv``) for each year.
    variables : those to store, all by default. ``quality`` is counted even if it is left out.
        A GeoTIFF holds the first (by default ``gti`` or ``dhi``), and the others go to
        ``NAME_VARIABLE.tif``.
    precision : round radiation to no coarser than this many W m-2, for a smaller file.
    workers : local threads. By default the active dask Client is used, or else every core.
    progress : show progress on stderr.
    check : stop if most of the input is flagged as impossible.

    Returns the paths written, and how many cells carry each quality flag.

    >>> import tempfile, gridsolar as gs
    >>> out = gs.diffuse("sample_grids/synthetic_egypt_monthly.nc", country="Egypt")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write(out, f"{folder}/egypt.nc").flags["input_impossible"]
    0
    """
    with threads(workers, how_to_resume()):
        output = Output.of(dataset, path, split, variables, precision)
        return output.store(overwrite=overwrite, resume=resume, progress=progress, check=check)


def save_netcdf(dataset: xr.Dataset, path: Path, progress: bool = False) -> None:
    """Store a Dataset as it stands, in a folder that the caller has made safe. Raises OSError."""
    with threads(None), tempfile.TemporaryDirectory(dir=path.parent) as folder:
        plan = Plan.of(without_loading(dataset), list(map(str, dataset)), block_is_chunk=False)
        job = Job(Path(folder).absolute() / "draft.nc", plan)
        with cluster.shared([job.draft.parent]):
            (headers,), _ = store_blocks([job], progress)
            job.finish(headers).compute()
        atomic.await_file(job.draft).replace(path)
