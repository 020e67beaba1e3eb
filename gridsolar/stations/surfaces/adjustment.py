"""`adjust`: a grid's global radiation, corrected to stations."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from gridsolar import metadata
from gridsolar.astronomy import geometry
from gridsolar.blocks import map_periods
from gridsolar.errors import GridsolarError, warn
from gridsolar.io.atomic import INPUTS, inputs_of
from gridsolar.io.read import open_grid
from gridsolar.io.reader.formats.sources import open_sources
from gridsolar.io.reader.options import GridOptions
from gridsolar.io.reader.provenance import FROM_STATIONS
from gridsolar.io.stations.measurements import StationTable, read_beside_grid
from gridsolar.io.stations.options import TableOptions
from gridsolar.io.stations.sky import sky_of
from gridsolar.kernels.flags import CLIPPED, TWILIGHT
from gridsolar.kernels.screening import flag_if, input_flag, screened_ghi
from gridsolar.kernels.sphere import distance_km, nearest_km
from gridsolar.keywords import option, public
from gridsolar.models.lookup import DEFAULT_GLOBAL, ModelLike
from gridsolar.periods import DAY, MONTHS, Periods, to_dates
from gridsolar.physics.diffuse import diffuse
from gridsolar.physics.finish import finish
from gridsolar.physics.hourly_split.hours import holds_instants
from gridsolar.physics.hourly_split.predictors import Predictors, Steps
from gridsolar.stations import grid_values
from gridsolar.stations.fitting.kriging import stands_out
from gridsolar.stations.surfaces.evidence import (
    Evidence,
    far_attrs,
    files_read,
    name_suspects,
    require_stations,
)
from gridsolar.stations.surfaces.fields import Normals, smoothly
from gridsolar.stations.surfaces.network import Network
from gridsolar.stations.surfaces.subcells import Subcells
from gridsolar.stations.surfaces.sunshine import GlobalTable, with_global

log = logging.getLogger("gridsolar")

_FEWEST_STATIONS = 3
_FEWEST_DAYS = 7  # that a station and the grid share, for a month's ratio
_DIMS = ("time", "site")
_YEARS_OF_A_CLIMATE = 5
_FADE_KM = (500.0, 1000.0)  # from the nearest station: where a correction starts to fade, and ends
_LARGEST_FACTOR = 2.0  # Beyond it a unit or a position is wrong, and no correction is the remedy.
# What the result is cut down to. The stations meet the whole of the grid.
_AREA = ("country", "region", "bbox")
_SELECTING = (*_AREA, "sites", "start", "end", "step")


@public
def adjust(
    grid: Any,
    stations: Any,
    *,
    resolution: str | None = None,
    global_model: ModelLike = DEFAULT_GLOBAL,
    station_options: TableOptions | None = None,
    variables: str | Sequence[str] | None = None,
    units: str = "W m-2",
    precision: float | None = None,
    **options: Unpack[GridOptions],
) -> xr.Dataset:
    """Correct a grid's global radiation to stations. Lazy input gives a lazy result.

    The ratio of the stations to the grid is kriged for each calendar month, and multiplies the
    grid at its own step. No value is raised above the extraterrestrial radiation. A correction
    that does not help at stations left out is dropped, with a warning. The attribute
    ``ghi_stations_held_out`` has the error at those stations.

    Parameters
    ----------
    grid : anything that `open_grid` takes, or its result.
    stations : a table from `read_stations`, or anything that it takes, with its keywords in
        `station_options`. They meet the grid in like periods, or failing that as climatologies.
    resolution : cut coarse cells into parts no larger than this, such as "0.1deg", so that the
        correction can vary within them. By default the cells stay as they are.
    global_model : as for `interpolate`, for stations or a grid that have only sunshine.
    variables : ``ghi``, ``quality``, and ``sunshine_fraction`` as it is, if the grid has it.
    units, precision : as for `diffuse`.
    options : passed to `open_grid`. Hours stay hours, unless `step` is given.

    >>> out = adjust(
    ...     "sample_grids/merra2_world_climatology.nc",
    ...     "sample_grids/synthetic_egypt_stations.csv",
    ...     country="Egypt",
    ... )
    >>> out.attrs["ghi_stations_nrmse"] < out.attrs["ghi_stations_nrmse_of_input"]
    True
    """
    units = metadata.output_units(units)
    strict: TableOptions = {"strict": options.get("strict", False)}
    table = read_beside_grid(stations, strict | (station_options or {}))
    files = files_read(table, global_model)
    source = grid if isinstance(grid, xr.Dataset) else open_sources(grid, options.get("date"))
    selecting: Any = {name: value for name, value in options.items() if name in _SELECTING}
    reading: Any = {name: value for name, value in options.items() if name not in _SELECTING}
    selecting["step"] = selecting.get("step") or "native"
    grid = open_grid(source, **reading, **selecting)
    if "ghi" not in grid:
        source = diffuse(source, global_model=global_model, variables="ghi", **reading)
        reading = {}
        grid = open_grid(source, **selecting)
        if table.frame["ghi"].notna().all():  # The model has had its use.
            global_model = DEFAULT_GLOBAL
    _check(grid, units)
    subcells = None if resolution is None else Subcells.of(grid, resolution)
    if subcells:
        area = {name: selecting[name] for name in _AREA if name in selecting}
        files += inputs_of(grid)
        grid = open_grid(subcells.cut(grid), step="native", check=False, **area)
    usual = [name for name in ("ghi", "sunshine_fraction") if name in grid]
    names = metadata.requested(variables, (*usual, "quality"), ())

    measured = with_global(table, global_model)
    network, basis = _compared(measured.table, source, reading, subcells)
    correction, attrs = _fitted(network, measured, basis)
    if correction:
        _tell_of_bare_months(network, Periods.of(grid))
    if correction or FROM_STATIONS not in grid.attrs:  # or else the earlier account still holds
        others = {k: text for k, text in grid.attrs.items() if not k.startswith(FROM_STATIONS)}
        grid = grid.drop_attrs(deep=False).assign_attrs(others | attrs)

    sampling = grid.attrs.get("gridsolar_sampling")
    dtypes = metadata.dtypes(["ghi", "quality"])
    arrays = map_periods(
        _adjust_block, grid, [grid["ghi"].data], dtypes, correction=correction, sampling=sampling
    )
    arrays = {name: arrays[name] if name in arrays else grid[name].data for name in names}
    coords = dict(grid.coords.variables)
    if holds_instants(grid):
        periods = Periods.of(grid)
        about = grid["time"].attrs | {"long_name": "time of the instant"}
        coords["time"] = xr.Variable("time", to_dates(periods.middle, periods.calendar), about)
    title = "Global solar radiation"
    result = finish(
        arrays, grid, title=title, attrs={}, units=units, precision=precision, coords=coords
    )
    result["lat"].encoding = {INPUTS: [*inputs_of(grid), *files]}
    return result


def _check(grid: xr.Dataset, units: str) -> None:
    step = grid.attrs["gridsolar_step"]
    if step == "year":
        raise GridsolarError("The correction is by calendar month, and the grid is annual.")
    if step == "subdaily" and units != "W m-2":
        raise GridsolarError(
            f"Hours are in W/m2. Drop {option('units')}, or add {option('step', 'day')}."
        )
    if FROM_STATIONS in grid.attrs:
        warn(
            "The grid has been fitted to stations before. Those that it has seen are not truly "
            "left out, so the error at them is too low."
        )


def _compared(
    table: StationTable, source: Any, options: GridOptions, subcells: Subcells | None
) -> tuple[Network, str]:
    """The stations against the grid, and words for the periods in which they meet."""
    sites = table.frame.drop_duplicates("station")[["station", "lat", "lon"]]
    series = open_grid(source, **options | {"sites": sites, "own_split": False})
    if extra := [dim for dim, size in series["ghi"].sizes.items() if size > 1 and dim not in _DIMS]:
        raise GridsolarError(f"The grid has the further dimension {extra[0]!r}. Select one first.")
    series = series.drop_vars("sunshine_fraction", errors="ignore").compute()
    series = subcells.at_sites(series) if subcells else series
    table = replace(table, frame=table.frame[table.frame["station"].isin(series["site"].values)])
    is_climatology = "gridsolar_climatology" in series.attrs
    if table.step != "normal" and not is_climatology:
        alike = series if table.step == "day" else grid_values.by_month(series)
        rows = _monthly_pairs(*grid_values.paired(table, alike))
        if _suffice(rows, table.frame, Periods.of(series)):
            return _network(rows, series, is_dated=True), "in the periods that both have"

    years = np.unique(Periods.of(series).year)
    log.info("The stations and the grid share too few dates, so their climatologies are compared.")
    if not is_climatology and len(years) < _YEARS_OF_A_CLIMATE:
        warn(
            f"The stations' climatology is compared with only {len(years)} year(s) of the grid. "
            "The correction therefore also takes out what was unusual in that time."
        )
    normals = grid_values.normals(table.monthly())
    rows = _monthly_pairs(*grid_values.paired(normals, grid_values.by_month(series)))
    return _network(rows, series, is_dated=False), "as climatologies, whose years may differ"


def _suffice(pairs: pd.DataFrame, measured: pd.DataFrame, periods: Periods) -> bool:
    """Whether like periods hold half of the stations, in each calendar month that could be had."""

    def stations_by_month(rows: pd.DataFrame) -> pd.Series:
        return rows.groupby(rows["time"].dt.month)["station"].nunique()

    measured = measured[measured["ghi"] >= TWILIGHT]
    possible = stations_by_month(measured[measured["time"].dt.month.isin(periods.month)])
    found = stations_by_month(pairs).reindex(possible.index, fill_value=0)
    return not pairs.empty and bool((found >= possible / 2).all())


def _monthly_pairs(table: StationTable, sampled: pd.DataFrame) -> pd.DataFrame:
    """The stations' `ghi` and the grid's as `basis`: monthly means over the days that both have."""
    h0 = sky_of(table.frame, table.step)["h0"].to_numpy()
    rows = table.frame.assign(basis=screened_ghi(sampled["ghi"].to_numpy(), h0), h0=h0)
    rows = rows[["station", "lat", "lon", "time", "ghi", "basis", "h0"]].dropna()
    if table.step == "day":
        rows["time"] = rows["time"].to_numpy().astype("datetime64[M]").astype("datetime64[s]")
        months = rows.groupby(["station", "time"])
        rows = months.mean()[months.size() >= _FEWEST_DAYS].reset_index()
    return rows[(rows["h0"] >= TWILIGHT) & (rows["ghi"] > 0) & (rows["basis"] > 0)]


def _network(rows: pd.DataFrame, series: xr.Dataset, is_dated: bool) -> Network:
    """Of the calendar months that enough stations have."""
    stations = rows.groupby(rows["time"].dt.month)["station"].transform("nunique")
    rows = rows[stations >= min(_FEWEST_STATIONS, stations.max())]
    what = "share a calendar month with the grid"
    require_stations(rows["station"].nunique(), _FEWEST_STATIONS, what)
    ratio = (rows["ghi"] / rows["basis"]).median()
    if not 1 / _LARGEST_FACTOR < ratio < _LARGEST_FACTOR:
        raise GridsolarError(
            f"The stations read {ratio:.2g} times as much as the grid, which is more than a bias. "
            "Check the units of both, and the stations' positions."
        )
    network = Network.of(rows, is_dated)
    cells = series.sel(site=network.names.astype(str))
    anchors = cells["lat"].values, cells["lon"].values
    if np.median(distance_km(network.lat, network.lon, *anchors)) > network.spacing_km / 2:
        log.info(
            "The cells are too coarse to show what the stations know. %s would lower the error.",
            option("resolution", "0.1deg"),
        )
    return replace(network, anchors=anchors)


@dataclass(frozen=True, eq=False)
class _Correction:
    """The log of the stations over the grid, which fades out beyond their reach."""

    normals: Normals
    lat: np.ndarray
    lon: np.ndarray

    def factors(self, months: np.ndarray, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        """As (period, *cells), for calendar months from 0. It is 1 in those without stations."""
        distinct, which = np.unique(months, return_inverse=True)
        logs = np.nan_to_num(self.normals.at(distinct, lat, lon), copy=False)
        start, end = _FADE_KM
        logs *= smoothly(self._strength, end - start, lat, lon)
        return np.exp(logs)[which]

    def _strength(self, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        return _strength_at(nearest_km(lat, lon, self.lat, self.lon, max(_FADE_KM)))[None]


def _strength_at(km: np.ndarray) -> np.ndarray:
    """3t² - 2t³, where t falls from 1 to 0 across `_FADE_KM`."""
    t = np.interp(km, _FADE_KM, (1, 0)).astype(np.float32)
    return 3 * t**2 - 2 * t**3


def _fitted(
    network: Network, source: GlobalTable, basis: str
) -> tuple[_Correction | None, dict[str, Any]]:
    """The correction if it helps at stations left out, and the attributes that say so."""
    normals, held_out = Normals.fit(network)
    faded = held_out * _strength_at(network.neighbour_km[:, :1])
    before = Evidence(network, source, network.basis)
    after = Evidence(network, source, network.basis * np.exp(faded[:, network.month]))
    plain, corrected = before.mean(before.errors), after.mean(after.errors)
    if not after.is_against_measurements:
        warn(
            "The stations have sunshine, and too few measure global radiation. A good satellite "
            "grid may be nearer the truth than the estimates that it is compared with."
        )
    attrs = name_suspects(network, held_out) | {f"{FROM_STATIONS}_nrmse_of_input": plain}
    compared = f"{len(network)} ground stations, compared {basis}"
    if not stands_out(before.errors - after.errors, plain - corrected, plain):
        warn(
            f"The grid is left as it is: a correction does not clearly help at stations left out "
            f"({corrected:.1f} % with it, {plain:.1f} % without)."
        )
        note = f"Global radiation was checked against {compared}. A correction did not help."
        return None, before.attrs("unchanged", note) | attrs
    note = f"Global radiation is corrected to {compared}. Before, its error was {plain:.1f} %."
    attrs |= far_attrs(network)
    return _Correction(normals, *network.anchors), after.attrs("adjusted", note) | attrs


def _tell_of_bare_months(network: Network, periods: Periods) -> None:
    is_bare = np.isnan(network.normals).all(axis=0)
    # A month of hours often begins with the last one of the month before.
    is_in_grid = np.bincount(periods.month - 1, periods.seconds, len(MONTHS)) >= DAY
    if bare := [MONTHS[month] for month in np.flatnonzero(is_bare & is_in_grid)]:
        warn(f"Too few stations meet the grid in {', '.join(bare)}, so it is not corrected then.")


def _adjust_block(
    periods: Periods,
    lat: np.ndarray,
    lon: np.ndarray,
    given: np.ndarray,
    correction: _Correction | None,
    sampling: str | None,
) -> dict[str, np.ndarray]:
    """`sampling` is None for days and months."""
    if sampling:
        hours = Predictors(Steps.of(periods, sampling == "instant"), lat[0], lon[0], given)
        ghi, h0 = hours.ghi.reshape(given.shape), hours.ghi_extra.reshape(given.shape)
    else:
        h0, _, _ = geometry(periods, lat[0]).astype(np.float32)
        ghi = screened_ghi(given, h0)
    quality = input_flag(given, ghi)
    if correction is None:
        return {"ghi": ghi, "quality": quality}
    scaled = ghi * correction.factors(periods.month - 1, lat[0], lon[0])
    # What is above the limit already, as twilight is, is raised no further.
    held = np.minimum(scaled, np.maximum(h0, ghi))
    return {"ghi": held, "quality": quality | flag_if(held < scaled, CLIPPED)}
