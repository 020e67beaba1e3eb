"""`open_atmosphere`, and its fields on a grid or at stations."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize

from gridsolar.blocks import Chunks, chunked, data_of, horizontal_dims, positions
from gridsolar.errors import warn
from gridsolar.io.atmosphere.quantities import Quantity, quantities
from gridsolar.io.atmosphere.sampler import Sampler
from gridsolar.io.atmosphere.series import Box, Plan, Series
from gridsolar.io.atmosphere.variables import Candidate, candidates
from gridsolar.io.atomic import INPUTS, inputs_of
from gridsolar.io.reader.decisions import Decisions
from gridsolar.io.reader.formats.files import PASSED_OVER, Note
from gridsolar.io.reader.formats.sources import open_sources
from gridsolar.io.reader.provenance import provenance
from gridsolar.io.reader.space.interpolation import CellSize
from gridsolar.kernels.astronomy import DEGREES_AN_HOUR
from gridsolar.keywords import option
from gridsolar.periods import Periods

_ALL_PERIODS = slice(None)


@dataclass(frozen=True, eq=False)
class Atmosphere:
    """Any of ``aod`` (at 550 nm), ``angstrom`` and ``albedo``. It is false if it holds none.

    A value is NaN where the files have none nearby.
    """

    quantities: dict[str, Quantity] = field(default_factory=dict)
    files: tuple[str, ...] = ()  # all that were given, whether or not they are used
    passed_over: tuple[Note, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.quantities)

    def __bool__(self) -> bool:
        return bool(self.quantities)

    def __contains__(self, name: str) -> bool:
        return name in self.quantities

    def only(self, *names: str) -> Atmosphere:
        """Without the other fields, which are then neither read, checked nor credited."""
        kept = {name: quantity for name, quantity in self.quantities.items() if name in names}
        return replace(self, quantities=kept)

    def on(self, grid: xr.Dataset) -> dict[str, Any]:
        """Each field with the shape and blocks of a canonical Dataset; lazy if that is."""
        like = data_of(grid)
        lat, lon = positions(grid, like.dims)
        if not like.chunks:
            (sampler,) = self.samplers(grid, [_ALL_PERIODS])
            return {name: _filled(values, like.shape) for name, values in sampler(lat, lon).items()}
        return {
            name: da.map_blocks(
                _field_block,
                self.only(name).by_block(grid, like.chunks),
                chunked(lat, like.chunks),
                chunked(lon, like.chunks),
                *(_lengths(like.chunks, axis) for axis in range(like.ndim)),
                token=name,
                chunks=like.chunks,
                meta=np.empty((0,) * like.ndim, np.float32),
            )
            for name in self.names
        }

    def by_block(self, grid: xr.Dataset, chunks: Chunks) -> da.Array:
        """A `Sampler` for each block of time, in an array that broadcasts against the blocks."""
        lengths, *other_chunks = chunks
        ends = np.cumsum(lengths)
        samplers = np.empty(len(ends), object)
        samplers[:] = self.samplers(grid, list(map(slice, ends - lengths, ends)))
        column = samplers.reshape(-1, *[1] * len(other_chunks))
        return chunked(column, ((1,) * len(ends), *other_chunks), tokenize(self.token(grid), ends))

    def samplers(self, grid: xr.Dataset, blocks: list[slice]) -> list[Sampler]:
        """One for each run of the grid's periods. It stops unless the whole grid is covered."""
        plans, size = self._plans(grid), _cell_size(grid)
        lat, lon = positions(grid, horizontal_dims(grid))
        boxes = {series: series.shared_box([plans[series]], lat, lon, size) for series in plans}
        return [self._sampler(plans, boxes, block, size) for block in blocks]

    def _plans(self, grid: xr.Dataset) -> dict[Series, Plan]:
        periods, dims, size = Periods.of(grid), horizontal_dims(grid), _cell_size(grid)
        lat, lon = positions(grid, dims)
        inside = True
        if "region_mask" in grid.coords:
            inside = grid["region_mask"].transpose(*dims).values == 1
        utc_offset = grid.attrs.get("gridsolar_utc_offset", 0)
        normals = "gridsolar_climatology" in grid.attrs
        smaller_area = f"choose a smaller one with {option('country')} or {option('bbox')}"
        other_dates = f"choose other dates with {option('start')} and {option('end')}"
        plans = {}
        for series in self._series:
            series.require_places(lat, lon, inside, smaller_area)
            plans[series] = series.plan(periods, utc_offset, normals, other_dates)
            series.tell_size(plans[series], lat, lon, size)
        return plans

    def require_cover(self, grid: xr.Dataset) -> None:
        """Stop unless every field has the grid's places and periods."""
        self._plans(grid)

    def token(self, grid: xr.Dataset) -> str:
        """Changes with the files, and with all else that decides their values on this grid."""
        periods, size = Periods.of(grid), _cell_size(grid)
        lat, lon = positions(grid, horizontal_dims(grid))
        about = [grid.attrs.get(f"gridsolar_{key}") for key in ("utc_offset", "climatology")]
        files = [series.token([plan], lat, lon, size) for series, plan in self._plans(grid).items()]
        return tokenize(self.names, files, periods.start, periods.end, about, size)

    def at(
        self, periods: Periods, lat: Any, lon: Any, normals: Any = False
    ) -> dict[str, np.ndarray]:
        """Each field for rows of a period and a place. ``normals`` marks long-term means."""
        *columns, _ = np.broadcast_arrays(lat, lon, normals, periods.start)
        fields = {name: np.full(len(periods), np.nan, np.float32) for name in self.names}
        if not (self and len(periods)):
            return fields
        stations, owner = np.unique(np.stack(columns, 1).astype(float), axis=0, return_inverse=True)
        lats, lons, are_normals = stations.T
        plans: list[dict[Series, Plan]] = [{} for _ in stations]
        boxes = {}
        for series in self._series:
            series.require_places(lats, lons, True, "leave that station out of the table")
            for station, own in enumerate(plans):
                own[series] = series.plan(
                    periods[owner == station],
                    utc_offset=lons[station] / DEGREES_AN_HOUR,
                    normals=bool(are_normals[station]),
                    or_else="leave those rows out of the table",
                )
            boxes[series] = series.shared_box([own[series] for own in plans], lats, lons, None)
        for station, own in enumerate(plans):
            sampler = self._sampler(own, boxes, _ALL_PERIODS, None)
            place = np.full((1, 1), lats[station]), np.full((1, 1), lons[station])
            for name, values in sampler(*place).items():
                fields[name][owner == station] = values.ravel()
        return fields

    @property
    def attrs(self) -> dict[str, str]:
        """What an output says of the fields that went into it."""
        sources = list(dict.fromkeys(candidate.found.source for candidate in self._chosen))
        origin = provenance(sources, sources[0]) if sources else {}
        attrs = {
            "atmosphere_fields": ", ".join(
                f"{name} ({quantity.variables})" for name, quantity in self.quantities.items()
            ),
            "atmosphere_files": origin.get("input_files"),
            "atmosphere_credit": origin.get("input_credit"),
        }
        return {key: text for key, text in attrs.items() if text}

    def decisions(self, grid: xr.Dataset | None) -> dict[str, Decisions]:
        """How each field is read, beside any grid, and what was passed over, for `inspect`."""
        decisions = {}
        for name, quantity in self.quantities.items():
            first, *others = dict.fromkeys(quantity.series)
            decisions[name] = first.decisions(None if grid is None else Periods.of(grid))
            for number, other in enumerate(others, 1):
                why = "the files lack the quantity itself"
                decisions[name].note(f"with{number}", other.chosen[0].label, why)
        for number, note in enumerate(self.passed_over, 1):
            rest = decisions.setdefault("atmosphere", Decisions())
            rest.note(f"{note.topic}{number}", note.value, note.reason)
        return decisions

    def credited(self, result: xr.Dataset) -> xr.Dataset:
        """The result with `attrs`, and with the files among the inputs that `write` protects."""
        if not (self or self.files):
            return result
        result = result.copy().assign_attrs(self.attrs)
        inputs = [*inputs_of(result), *self.files]
        result["lat"].encoding = result["lat"].encoding | {INPUTS: inputs}
        return result

    @property
    def _series(self) -> list[Series]:
        used = (series for quantity in self.quantities.values() for series in quantity.series)
        return list(dict.fromkeys(used))

    @property
    def _chosen(self) -> list[Candidate]:
        return [candidate for series in self._series for candidate in series.chosen]

    def _sampler(
        self,
        plans: dict[Series, Plan],
        boxes: dict[Series, Box | None],
        block: slice,
        size: CellSize | None,
    ) -> Sampler:
        extracts = {series: plan.extract(block, boxes[series]) for series, plan in plans.items()}
        parts = {
            name: (quantity.formula, [extracts[series] for series in quantity.series])
            for name, quantity in self.quantities.items()
        }
        return Sampler(parts, size)


_One: TypeAlias = str | os.PathLike[str] | xr.Dataset | xr.DataArray
AtmosphereLike: TypeAlias = _One | Iterable[_One] | Atmosphere | None


def open_atmosphere(inputs: AtmosphereLike, strict: bool = False) -> Atmosphere:
    """Find aerosol and albedo in paths, patterns or Datasets, by their headers.

    With ``strict``, a doubt about a field that is used stops the run.
    """
    if isinstance(inputs, Atmosphere):
        return inputs
    if inputs is None or (isinstance(inputs, list | tuple) and not inputs):
        return Atmosphere()
    sources = open_sources(inputs)
    usable, notes = candidates(sources)
    files = tuple(path for source in sources for path in source.files)
    atmosphere = Atmosphere(quantities(usable, strict), files)

    chosen = set(atmosphere._chosen)
    spare = [candidate for candidate in usable if candidate not in chosen]
    notes += [Note.passed_over(candidate.label, "another fits better") for candidate in spare]
    notes += [note for source in sources for note in source.notes if note.topic == PASSED_OVER]
    _warn_of_unused_files(spare, chosen)
    return replace(atmosphere, passed_over=tuple(dict.fromkeys(notes)))


def _warn_of_unused_files(spare: list[Candidate], chosen: set[Candidate]) -> None:
    used = {candidate.found.source.path for candidate in chosen}
    unused = {c.found.source.path: c for c in spare if c.found.source.path not in used}
    if unused:
        example = next(iter(unused.values()))
        warn(
            f"Left out {len(unused)} input(s) of {option('atmosphere')} that the others make "
            f"needless, such as {example.found.source.name}, which has {example.label}."
        )


def _cell_size(grid: xr.Dataset) -> CellSize | None:
    if horizontal_dims(grid) != ("lat", "lon"):
        return None
    return CellSize.of(grid["lat"].values, grid["lon"].values)


def _lengths(chunks: Chunks, axis: int) -> da.Array:
    """An empty stand-in that tells each block its length along one axis."""
    shape = [sum(sizes) if number == axis else 1 for number, sizes in enumerate(chunks)]
    return chunked(np.zeros(shape, bool), chunks)


def _field_block(
    sampler: np.ndarray, lat: np.ndarray, lon: np.ndarray, *axes: np.ndarray
) -> np.ndarray:
    (values,) = sampler.item()(lat, lon).values()
    return _filled(values, tuple(axis.size for axis in axes))


def _filled(values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The same field for each member of an ensemble."""
    return values if values.shape == shape else np.broadcast_to(values, shape).copy()
