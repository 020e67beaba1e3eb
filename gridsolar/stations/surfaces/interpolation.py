"""`interpolate`: a grid of global radiation from stations alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self, Unpack

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr

from gridsolar import blocks, metadata
from gridsolar.astronomy import geometry
from gridsolar.errors import GridsolarError, warn
from gridsolar.io.atomic import INPUTS
from gridsolar.io.reader.formats.labels import UNKNOWN_YEARS
from gridsolar.io.reader.time.selection import between
from gridsolar.io.stations.measurements import StationTable, read_stations
from gridsolar.io.stations.options import TableOptions
from gridsolar.io.stations.sky import sky_of
from gridsolar.kernels.flags import CLIPPED, MISSING, POLAR_NIGHT, TWILIGHT
from gridsolar.kernels.screening import flag_if
from gridsolar.keywords import option, public
from gridsolar.models.attributes import model_attrs
from gridsolar.models.lookup import DEFAULT_GLOBAL, ModelLike
from gridsolar.periods import MONTHS, Periods
from gridsolar.physics.finish import finish
from gridsolar.regions.region import resolve
from gridsolar.stations.surfaces.cells import cells_for, stations_near
from gridsolar.stations.surfaces.evidence import (
    Evidence,
    far_attrs,
    files_read,
    name_suspects,
    require_stations,
)
from gridsolar.stations.surfaces.fields import Normals, Weather
from gridsolar.stations.surfaces.network import Network
from gridsolar.stations.surfaces.sunshine import with_global

_USUAL, _FURTHER = ("ghi", "quality"), ("clearness_index", "sunshine_fraction")
_FEWEST_STATIONS = 4
_FEWEST_IN_A_MONTH = 3
_CLEAREST = 0.9  # K that no month reaches at the ground
_SUNSHINE_OFFSET = 0.5  # a / b in Ångström's K = a + b S, so S + 0.5 varies as clearness does


@public
def interpolate(
    stations: Any,
    *,
    country: str | int | Sequence[str | int] | None = None,
    region: Any = None,
    bbox: str | Sequence[Any] | None = None,
    resolution: str | None = None,
    start: Any = None,
    end: Any = None,
    global_model: ModelLike = DEFAULT_GLOBAL,
    variables: str | Sequence[str] | None = None,
    units: str = "W m-2",
    precision: float | None = None,
    **options: Unpack[TableOptions],
) -> xr.Dataset:
    """Make a lazy monthly grid of global radiation from stations alone.

    The clearness K = H/H0 is kriged: ln K = level + season + weather, with a term in altitude
    where that helps. Normals give twelve months of no year. Days or months give dated months.
    The attribute ``ghi_stations_held_out`` has the error at stations left out.

    Parameters
    ----------
    stations : a table from `read_stations`, or anything that it takes, with its `options`. Each
        station has global radiation, sunshine or both. Those within 10° of the area count too.
    country, region, bbox : the area, as for `open_grid`. By default a box round the stations.
    resolution : the size of a cell, such as "0.05deg" or "5km". By default a round size that
        gives up to 100,000 cells.
    start, end : the months to give. Every year of the table still informs them.
    global_model : turns sunshine into global radiation. "auto" takes the stations' own Ångström
        fit if it is better at stations left out than gridsolar's default.
    variables : ``ghi`` and ``quality`` by default; also ``clearness_index``, ``sunshine_fraction``.
    units, precision : as for `diffuse`.

    >>> grid = interpolate("sample_grids/synthetic_egypt_sunshine.csv", country="Egypt")
    >>> grid.ghi.dims, grid.attrs["ghi_stations"], grid.attrs["ghi_stations_count"]
    (('time', 'lat', 'lon'), 'interpolated', 24)
    """
    names = metadata.requested(variables, _USUAL, _FURTHER)
    units = metadata.output_units(units)
    area = resolve(country, region, bbox, options.get("strict", False))
    table = read_stations(stations, **options).monthly()
    source = with_global(stations_near(table, area) if area else table, global_model)
    table = source.table
    rows = table.frame.join(sky_of(table.frame, table.step))
    network = _network(table, rows.assign(basis=rows["h0"]), "have radiation or sunshine")
    cells = cells_for(network, area, resolution)
    clearness, held_out = _Surface.fit(network)

    weather = network.held_out_weather if network.is_dated else 0
    estimate = network.basis * np.exp(held_out[:, network.month] + weather)
    altitude = " and the height of the land" if clearness.normals.uses_altitude else ""
    note = f"Global radiation is interpolated from {len(network)} ground stations{altitude}."
    attrs = Evidence(network, source, estimate).attrs("interpolated", note)
    attrs |= far_attrs(network) | name_suspects(network, held_out)
    if source.model and source.estimated_share > 0.5:
        attrs |= model_attrs("global_model", source.model)
    attrs |= {"gridsolar_step": "month", "gridsolar_utc_offset": 0.0}
    attrs |= {"input_files": attrs["ghi_stations_files"]} | (area.attrs() if area else {})
    if not network.is_dated:
        attrs["gridsolar_climatology"] = UNKNOWN_YEARS

    periods = between(_periods(network), start, end)
    grid = _empty_grid(periods, cells, attrs)
    grid["lat"].encoding = {INPUTS: files_read(table, region, global_model)}
    inside = blocks.along(grid.variables["region_mask"], grid["ghi"]) if area else None
    sunshine = _sunshine(table, rows) if "sunshine_fraction" in names else None
    dtypes = metadata.dtypes(names)
    surfaces = {"clearness": clearness, "sunshine": sunshine}
    arrays = blocks.map_periods(_interpolate_block, grid, [inside], dtypes, **surfaces)
    title = "Global solar radiation from stations"
    return finish(arrays, grid, title=title, attrs={}, units=units, precision=precision)


@dataclass(frozen=True, eq=False)
class _Surface:
    """A network's ratio in each month that enough stations have. Those months begin at `starts`."""

    normals: Normals
    weather: Weather | None
    starts: np.ndarray
    is_known: np.ndarray

    @classmethod
    def fit(cls, network: Network) -> tuple[Self, np.ndarray]:
        normals, held_out = Normals.fit(network)
        weather = Weather.of(network) if network.is_dated else None
        is_known = network.seen.sum(axis=0) > 0
        return cls(normals, weather, network.periods.start, is_known), held_out

    def at(self, periods: Periods, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        logs = self.normals.at(periods.month - 1, lat, lon)
        steps = np.searchsorted(self.starts, periods.start).clip(max=len(self.starts) - 1)
        if self.weather:
            logs += self.weather.at(steps, lat, lon)
        logs[~self.is_known[steps] | (self.starts[steps] != periods.start)] = np.nan
        return np.exp(logs)


def _network(table: StationTable, rows: pd.DataFrame, what: str) -> Network:
    """Of the sunlit rows, in the months that enough stations have."""
    rows = rows[(rows["h0"] >= TWILIGHT) & (rows["ghi"] > 0)]
    require_stations(rows["station"].nunique(), _FEWEST_STATIONS, what)
    is_shared = rows.groupby("time")["station"].transform("size") >= _FEWEST_IN_A_MONTH
    if not is_shared.any():
        raise GridsolarError(
            f"Too few stations: no month has {_FEWEST_IN_A_MONTH}. Give their monthly normals."
        )
    if thin := rows["time"][~is_shared].nunique():
        warn(f"Left out {thin} month(s) in which fewer than {_FEWEST_IN_A_MONTH} stations report.")
    return Network.of(rows[is_shared], is_dated=table.step != "normal")


def _sunshine(table: StationTable, rows: pd.DataFrame) -> _Surface:
    if not rows["sunshine_hours"].count():
        raise GridsolarError(
            f"The stations have no sunshine: drop sunshine_fraction from {option('variables')}."
        )
    shifted = rows["sunshine_hours"] / rows["day_length"] + _SUNSHINE_OFFSET
    surface, _ = _Surface.fit(_network(table, rows.assign(ghi=shifted, basis=1.0), "have sunshine"))
    return surface


def _periods(network: Network) -> Periods:
    """The network's months. Normals have all twelve, since polar night needs no station."""
    if network.is_dated:
        return network.periods
    days, _ = Periods.containing(network.periods.start[:1], "year").days()
    months, _ = days.groups("month")
    return months


def _empty_grid(periods: Periods, cells: dict[str, Any], attrs: dict[str, Any]) -> xr.Dataset:
    """A canonical Dataset that gives the result its coordinates and blocks, but no values."""
    side = round(np.sqrt(blocks.BLOCK_CELLS / len(MONTHS)))
    shape = len(periods), cells["lat"].size, cells["lon"].size
    values = da.empty(shape, dtype=np.float32, chunks=(len(MONTHS), side, side))
    return xr.Dataset({"ghi": (("time", "lat", "lon"), values)}, periods.coords() | cells, attrs)


def _interpolate_block(
    periods: Periods,
    lat: np.ndarray,
    lon: np.ndarray,
    inside: np.ndarray | None,
    clearness: _Surface,
    sunshine: _Surface | None,
) -> dict[str, np.ndarray]:
    h0, _, _ = geometry(periods, lat[0]).astype(np.float32)
    is_dark, is_outside = h0 == 0, inside is not None and inside == 0
    k = np.where(is_dark | is_outside, np.nan, clearness.at(periods, lat[0], lon[0]))
    held = np.minimum(k, _CLEAREST)
    # No station tells the clearness of a month in which the sun barely rises.
    is_unlit = (h0 < TWILIGHT) & np.isnan(k) & np.logical_not(is_outside)
    ghi = np.where(is_unlit, 0, held * h0)
    quality = flag_if(np.isnan(ghi), MISSING) | flag_if(k > held, CLIPPED)
    quality |= flag_if(is_unlit, POLAR_NIGHT)
    arrays = {"ghi": ghi, "quality": quality, "clearness_index": held}
    if sunshine:
        fraction = (sunshine.at(periods, lat[0], lon[0]) - _SUNSHINE_OFFSET).clip(0, 1)
        arrays["sunshine_fraction"] = np.where(is_dark | is_outside, np.nan, fraction)
    return arrays
