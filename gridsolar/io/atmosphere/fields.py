"""`open_atmosphere`, and its fields on a grid or at stations."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize

from gridsolar.blocks import Chunks, chunked, data_of, horizontal_dims, positions
from gridsolar.io.atmosphere.coverage import require_places, time_weights
from gridsolar.io.atmosphere.quantities import Quantity, quantities
from gridsolar.io.atmosphere.sampler import Sampler, cell_size, field_block, filled, lengths
from gridsolar.io.atmosphere.series import Series
from gridsolar.io.atmosphere.variables import candidates
from gridsolar.io.atomic import INPUTS, inputs_of
from gridsolar.io.reader.formats.sources import open_sources
from gridsolar.io.reader.provenance import provenance
from gridsolar.periods import Periods


@dataclass(frozen=True, eq=False)
class Atmosphere:
    """Any of ``aod`` (at 550 nm), ``angstrom`` and ``albedo``. It is false if it holds none.

    A value is NaN where the files have none nearby.
    """

    quantities: dict[str, Quantity] = field(default_factory=dict)
    files: tuple[str, ...] = ()  # all that were given, whether or not they are used

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.quantities)

    def __bool__(self) -> bool:
        return bool(self.quantities)

    def __contains__(self, name: str) -> bool:
        return name in self.quantities

    def only(self, *names: str) -> Atmosphere:
        """Without the other fields, which are then neither read, checked nor credited."""
        return Atmosphere({n: q for n, q in self.quantities.items() if n in names}, self.files)

    def on(self, grid: xr.Dataset) -> dict[str, Any]:
        """Each field with the shape and blocks of a canonical Dataset; lazy if that is."""
        like = data_of(grid)
        lat, lon = positions(grid, like.dims)
        fields = {}
        for name in self.names:
            if not like.chunks:
                values = self.only(name).samplers(grid, [slice(None)])[0](lat, lon)[name]
                fields[name] = filled(values, like.shape)
                continue
            fields[name] = da.map_blocks(
                field_block,
                self.only(name).by_block(grid, like.chunks),
                *(chunked(each, like.chunks) for each in (lat, lon)),
                *(lengths(like.chunks, axis) for axis in range(like.ndim)),
                token=name,
                chunks=like.chunks,
                meta=np.empty((0,) * like.ndim, np.float32),
            )
        return fields

    def by_block(self, grid: xr.Dataset, chunks: Chunks) -> da.Array:
        """A `Sampler` for each block of time, in an array that broadcasts against the blocks."""
        ends = np.cumsum(chunks[0])
        samplers = np.empty(len(ends), object)
        samplers[:] = self.samplers(grid, list(map(slice, ends - chunks[0], ends)))
        column = samplers.reshape(-1, *[1] * (len(chunks) - 1))
        return chunked(column, ((1,) * len(ends), *chunks[1:]), tokenize(self.token(grid), ends))

    def samplers(self, grid: xr.Dataset, blocks: list[slice]) -> list[Sampler]:
        """One for each run of the grid's periods. It stops unless the whole grid is covered."""
        periods, place = Periods.of(grid), horizontal_dims(grid)
        lat, lon = positions(grid, place)
        inside = (
            grid["region_mask"].transpose(*place).values == 1
            if "region_mask" in grid.coords
            else True
        )
        offset, normals = (
            grid.attrs.get("gridsolar_utc_offset", 0),
            "gridsolar_climatology" in grid.attrs,
        )
        weights = {}
        for series in self._series:
            require_places(
                series, lat, lon, inside, "choose a smaller one with --country or --bbox"
            )
            weights[series] = time_weights(
                series, periods, offset, normals, "choose other dates with --start and --end"
            )
        return [
            self._sampler({s: w[block] for s, w in weights.items()}, cell_size(grid))
            for block in blocks
        ]

    def token(self, grid: xr.Dataset) -> str:
        """Changes with the files, and with all else that decides their values on this grid."""
        periods = Periods.of(grid)
        about = [grid.attrs.get(f"gridsolar_{key}") for key in ("utc_offset", "climatology")]
        series = [each.token for each in self._series]
        return tokenize(self.names, series, periods.start, periods.end, about, cell_size(grid))

    def at(
        self, periods: Periods, lat: Any, lon: Any, normals: Any = False
    ) -> dict[str, np.ndarray]:
        """Each field for rows of a period and a place. ``normals`` marks long-term means."""
        rows = np.stack(np.broadcast_arrays(lat, lon, normals, periods.start)[:3], 1).astype(float)
        fields = {name: np.full(len(rows), np.nan, np.float32) for name in self.names}
        places, owner = np.unique(rows, axis=0, return_inverse=True)
        for number, (north, east, is_normal) in enumerate(places if self else ()):
            own, place = np.flatnonzero(owner == number), np.reshape([north, east], (2, 1, 1))
            weights = {}
            for series in self._series:
                require_places(
                    series, place[0], place[1], True, "leave that station out of the table"
                )
                weights[series] = time_weights(
                    series,
                    periods[own],
                    east / 15,
                    bool(is_normal),
                    "leave those rows out of the table",
                )
            for name, values in self._sampler(weights, None)(*place).items():
                fields[name][own] = values[:, 0]
        return fields

    @property
    def attrs(self) -> dict[str, str]:
        """What an output says of the fields that went into it."""
        sources = list(dict.fromkeys(c.found.source for s in self._series for c in s.found))
        origin = provenance(sources, sources[0]) if sources else {}
        attrs = {
            "atmosphere_fields": ", ".join(
                f"{name} ({quantity.variables})" for name, quantity in self.quantities.items()
            ),
            "atmosphere_files": origin.get("input_files"),
            "atmosphere_credit": origin.get("input_credit"),
        }
        return {key: text for key, text in attrs.items() if text}

    def credited(self, result: xr.Dataset) -> xr.Dataset:
        """The result with `attrs`, and with the files among the inputs that `write` protects."""
        if not (self or self.files):
            return result
        result = result.copy().assign_attrs(self.attrs)
        result["lat"].encoding = result["lat"].encoding | {
            INPUTS: [*inputs_of(result), *self.files]
        }
        return result

    @property
    def _series(self) -> list[Series]:
        return list(
            dict.fromkeys(s for quantity in self.quantities.values() for s in quantity.series)
        )

    def _sampler(self, weights: dict[Series, Any], cell: tuple[float, float] | None) -> Sampler:
        parts = {
            name: (formula, [each.extract(weights[each]) for each in series])
            for name, (series, formula) in self.quantities.items()
        }
        return Sampler(parts, cell)


_One: TypeAlias = str | os.PathLike[str] | xr.Dataset | xr.DataArray
AtmosphereLike: TypeAlias = _One | Iterable[_One] | Atmosphere | None


def open_atmosphere(sources: AtmosphereLike) -> Atmosphere:
    """Find aerosol and albedo in paths, patterns or Datasets. Only headers are read."""
    if isinstance(sources, Atmosphere):
        return sources
    if sources is None or (isinstance(sources, list | tuple) and not sources):
        return Atmosphere()
    opened = open_sources(sources)
    return Atmosphere(
        quantities(candidates(opened)), tuple(path for each in opened for path in each.files)
    )
