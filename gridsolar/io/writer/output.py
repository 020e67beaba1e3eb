"""From a Dataset to its files: their format, what goes into each, and the order of the work.

GeoTIFF and CSV are exported from a finished NetCDF draft, a slab at a time, so they are computed,
checked and resumed as NetCDF is.
"""

from __future__ import annotations

import logging
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from enum import Enum
from functools import partial
from pathlib import Path

import dask
import numpy as np
import xarray as xr
from dask.base import tokenize

from gridsolar.errors import GridsolarError
from gridsolar.io import atomic
from gridsolar.io.atomic import PathLike
from gridsolar.io.reader.formats.sources import is_zarr
from gridsolar.io.writer import cluster
from gridsolar.io.writer.bucket import Bucket
from gridsolar.io.writer.description import truthful
from gridsolar.io.writer.flag_counts import Written
from gridsolar.io.writer.formats.table import write_table
from gridsolar.io.writer.job import Job, store_blocks
from gridsolar.io.writer.plan import Plan, without_loading
from gridsolar.io.writer.precision import rounded
from gridsolar.io.writer.receipt import Place, Receipt
from gridsolar.io.writer.saved_blocks import workdir
from gridsolar.io.writer.time_axis import time_name
from gridsolar.keywords import option

Export = Callable[[xr.Dataset, Path], None]  # from the opened draft, to a file


class Format(Enum):
    NETCDF = "NetCDF"
    ZARR = "Zarr"
    GEOTIFF = "GeoTIFF"
    CSV = "CSV"


_FORMATS_BY_SUFFIX = {".zarr": Format.ZARR, ".csv": Format.CSV} | dict.fromkeys(
    (".tif", ".tiff", ".gtif", ".gtiff", ".geotif", ".geotiff", ".cog"), Format.GEOTIFF
)
_REFUSED_SUFFIXES = {
    "a picture. `--map` or `gs.plot_map` draws one": "png jpg jpeg gif bmp webp svg pdf eps ps",
    "a kind of table that gridsolar does not write": "xlsx xlsm xls ods tsv tab txt parquet pq "
    "feather arrow epw sqlite db",
    "a GIS format that gridsolar does not write": "geojson shp gpkg kml kmz gml fgb gdb asc img "
    "jp2 vrt bil xyz mbtiles",
    "an archive": "zip gz tgz tar bz2 xz zst 7z rar",
    "a format that gridsolar does not write": "grib grib1 grib2 grb grb1 grb2 bufr hdf4 h4 cdl "
    "json xml yaml yml html htm doc docx npy npz mat pkl pickle rds",
}


def format_of(path: Path) -> Format:
    """NetCDF, unless the suffix names something else."""
    suffix = path.suffix.lower()
    for kind, suffixes in _REFUSED_SUFFIXES.items():
        if suffix[1:] in suffixes.split():
            raise GridsolarError(
                f"{path.name} names {kind}. End the output's name in .nc, .zarr, .tif or .csv."
            )
    return _FORMATS_BY_SUFFIX.get(suffix, Format.NETCDF)


def how_to_resume() -> str:
    """The end of a message about a run that broke off."""
    return f" {option('resume', True)} then keeps the finished blocks."


def main_variable(names: Sequence[str]) -> str:
    """The one that a result is about."""
    return next(name for name in ("gti", "dhi", names[0]) if name in names)


@dataclass(frozen=True, eq=False)
class Output:
    """A Dataset made ready for its files."""

    path: Path
    kind: Format
    names: list[str]
    pieces: dict[Path, xr.Dataset]  # one, or one a year
    exports: dict[Path, dict[Path, Export]]  # for each piece of a GeoTIFF or CSV output
    inputs: list[str]
    bucket: Bucket | None  # with one, `path` only names the local work

    @classmethod
    def of(
        cls,
        dataset: xr.Dataset | xr.DataArray,
        path: PathLike,
        split: str | None,
        variables: Sequence[str] | None,
        precision: float | None,
    ) -> Output:
        bucket = Bucket.of(path)
        path = bucket.staging if bucket else path
        path = Path(os.path.abspath(Path(path).expanduser()))  # noqa: PTH100 (links stay links)
        kind = format_of(path)
        dataset = _as_dataset(dataset)
        inputs = atomic.inputs_of(dataset)
        listed = variables.split(",") if isinstance(variables, str) else variables
        names = list(dict.fromkeys(map(str, listed or dataset.data_vars)))
        if not names or not set(names) <= set(dataset.data_vars):
            raise GridsolarError(f"The variables to write must be among {list(dataset.data_vars)}.")
        dataset = rounded(without_loading(truthful(dataset, names)), precision)
        # An output that xarray has opened has its bounds and its CRS among the variables.
        mappings = {values.attrs.get("grid_mapping") for values in dataset.values()}
        names = [name for name in names if name in dataset.data_vars and name not in mappings]
        if not names:
            raise GridsolarError("The Dataset has nothing to write but coordinates.")
        if kind is Format.GEOTIFF and not listed:
            names = list(dict.fromkeys([main_variable(names), *names]))
        pieces = _by_year(dataset, path, split, kind) if split else {path: dataset}
        exported = pieces if kind in (Format.GEOTIFF, Format.CSV) else {}
        exports = {file: _exports(piece, names, file, kind) for file, piece in exported.items()}
        return cls(path, kind, names, pieces, exports, inputs, bucket)

    @property
    def targets(self) -> list[Path]:
        return [file for piece in self.pieces for file in self.exports.get(piece, [piece])]

    def store(
        self,
        *,
        overwrite: bool,
        resume: bool,
        progress: bool,
        check: bool,
        then: Callable[[list[Path]], None] | None = None,
        extras: Sequence[Path] = (),
    ) -> Written:
        """Write the files.

        ``then`` is given NetCDF or Zarr with the same values to read, and makes the ``extras``.
        """
        as_zarr = self.kind is Format.ZARR
        stores: Sequence[Place] = [self.bucket] if self.bucket else self.targets
        files = [*stores, *extras]
        if self.bucket:
            self.bucket.check(overwrite or resume, self.inputs)
        with atomic.locked(self.path), atomic.explaining(self.path, how_to_resume()):
            for target in self.targets:
                atomic.check_target(target, overwrite or resume, self.inputs)
                if target.is_dir() and not (as_zarr and is_zarr(target)):
                    raise GridsolarError(f"{target} is a folder. Name a file or a .zarr store.")
            plans = [Plan.of(piece, self.names, as_zarr) for piece in self.pieces.values()]
            drafts = [f"{piece.name}.{'zarr' if as_zarr else 'nc'}" for piece in self.pieces]
            fingerprint = tokenize(*(plan.fingerprint for plan in plans), *drafts)
            run = tokenize(fingerprint, *(plan.skeleton_fingerprint for plan in plans))
            receipt = Receipt.beside(self.path, run)
            if resume and (written := receipt.finished(files)):
                if check:
                    written.require_mostly_possible()
                return written
            if resume and not overwrite:
                receipt.require_own(files)

            with workdir(self.path, fingerprint, resume) as folder:
                jobs = [Job(folder / name, plan) for name, plan in zip(drafts, plans, strict=True)]
                written = self._compute(jobs, folder, progress, check)
                finished = [atomic.await_file(job.draft) for job in jobs]
                self._publish(self._exported(finished), receipt if resume else None, written)
                with _dropping_on_error(folder):
                    if then:
                        then(finished if self.exports or self.bucket else self.targets)
                if resume:
                    receipt.save({file: file for file in files}, written)
                else:
                    atomic.remove(receipt.path)
        return written

    def _compute(self, jobs: list[Job], folder: Path, progress: bool, check: bool) -> Written:
        """Store every block, and make each job's draft whole."""
        with cluster.shared([folder, *map(Path, self.inputs[:1])], how_to_resume()):
            headers, resumed = store_blocks(jobs, progress)
            steps = sum(piece.sizes.get("time", 1) for piece in self.pieces.values())
            written = Written.of(self.targets, headers, steps, resumed)
            if self.bucket:
                written = replace(written, paths=[str(self.bucket)])
            with _dropping_on_error(folder):  # there is nothing in it worth resuming
                if check:
                    written.require_mostly_possible()
            dask.compute(*map(Job.finish, jobs, headers))
        return written

    def _exported(self, drafts: list[Path]) -> dict[Path, Path]:
        """For each target, the finished file that is to get its name."""
        files = dict(zip(self.pieces, drafts, strict=True))
        for piece, wanted in self.exports.items():
            source = files.pop(piece)
            with xr.open_dataset(
                source, engine="netcdf4", decode_timedelta=False, cache=False
            ) as draft:
                for target, export in wanted.items():
                    files[target] = source.with_name(target.name)
                    export(draft, files[target])
        return files

    def _publish(self, files: dict[Path, Path], receipt: Receipt | None, written: Written) -> None:
        if self.bucket:
            self.bucket.publish(*files.values())
            if receipt:
                receipt.save({self.bucket: self.bucket}, written)
            return
        if receipt:  # first, since the run may be killed between two of its files
            receipt.save(files, written)
        for target, finished in files.items():
            atomic.publish(finished, target)
        if self.kind is Format.GEOTIFF and self.names[1:]:
            logging.getLogger("gridsolar").info(
                "%s holds %s. Each other variable has a file of its own beside it.",
                self.targets[0].name,
                self.names[0],
            )


def _exports(dataset: xr.Dataset, names: list[str], path: Path, kind: Format) -> dict[Path, Export]:
    """Each file to write and how. What cannot be written is refused here, before the long work."""
    if not all(dataset[name].size for name in names):
        raise GridsolarError(f"There are no values to put in {path.name}.")
    if kind is Format.CSV:
        return {path: partial(write_table, dataset, names)}
    from gridsolar.io.writer.formats import geotiff  # which brings in the regions' libraries

    return geotiff.exports(dataset, names, path)


@contextmanager
def _dropping_on_error(folder: Path) -> Iterator[None]:
    try:
        yield
    except GridsolarError:
        atomic.remove(folder)
        raise


def _as_dataset(given: object) -> xr.Dataset:
    if isinstance(given, xr.DataArray):
        if given.name is None or given.name in given.coords:
            raise GridsolarError('The DataArray needs a name of its own: add .rename("NAME").')
        given = given.to_dataset()
    if not isinstance(given, xr.Dataset):
        raise GridsolarError(f"write takes a Dataset or a DataArray, not {type(given).__name__}.")
    return given


def _by_year(dataset: xr.Dataset, path: Path, split: str, kind: Format) -> dict[Path, xr.Dataset]:
    if split != "year" or kind is Format.ZARR:
        raise GridsolarError(
            f"{option('split')} takes year, and is not for Zarr, which is in pieces already."
        )
    time = time_name(dataset)
    if time is None or not dataset[time].ndim or not dataset[time].size:
        raise GridsolarError(f"{option('split')} needs a time axis, and the Dataset has none.")
    (time_dim,) = dataset[time].dims
    years = dataset[time].dt.year.values
    pieces = {}
    for year in np.unique(years):
        steps = np.flatnonzero(years == year)
        follow_on = np.ptp(steps) < len(steps)  # then a slice keeps dask's blocks as they are
        span = slice(steps.min(), steps.max() + 1) if follow_on else steps
        pieces[path.with_stem(f"{path.stem}_{year:04d}")] = dataset.isel({time_dim: span})
    return pieces
