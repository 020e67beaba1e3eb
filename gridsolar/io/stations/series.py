"""A station table as a canonical Dataset, with a series for each station along `site`."""

import logging
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gridsolar import metadata
from gridsolar.errors import GridsolarError, warn
from gridsolar.io.atomic import INPUTS
from gridsolar.io.reader.averaging import derived_means, over_day_length
from gridsolar.io.reader.decisions import Decisions
from gridsolar.io.reader.options import Options
from gridsolar.io.reader.space.axes import POSITION
from gridsolar.io.reader.time.selection import between, limits
from gridsolar.io.stations import clocks
from gridsolar.io.stations.measurements import StationTable, read_stations
from gridsolar.io.stations.options import TableOptions, is_given
from gridsolar.io.stations.sites import LOCAL_DAYS, ONE_ZONE, STATIONS, listed, with_longitudes
from gridsolar.io.stations.sky import periods_of, sky_of
from gridsolar.keywords import option
from gridsolar.periods import DAY, HOUR, Periods, to_seconds

log = logging.getLogger("gridsolar")

_FOR_GRIDS = ("sites", "product", "date", "regrid")
_CANONICAL_STEPS = {"hour": "subdaily", "day": "day", "month": "month", "normal": "month"}
_COLUMN_OPTIONS = {"ghi_var": "ghi", "sunshine_var": "sunshine"}
_COAST_DEGREES = 0.05  # outside a country's simplified outline, where its coastal stations may lie


def read_input(source: Any, keywords: dict[str, Any]) -> tuple[StationTable, dict[str, Any]]:
    """The table's rows that are asked for, and the keywords that reading it has not used up.

    An option that grids share is the table's here. `utc_offset` is the zone of the days, and also
    that of hourly rows unless `clock_offset` gives theirs.
    """
    if unfit := [name for name in _FOR_GRIDS if is_given(keywords.get(name))]:
        raise GridsolarError(f"{option(unfit[0])} is for a grid, and the input is a station table.")
    rest = dict(keywords)
    given: Any = {name: rest.pop(name, None) for name in TableOptions.__annotations__}
    given = {name: value for name, value in given.items() if is_given(value)}
    rest |= {name: given[name] for name in ("utc_offset", "strict") if name in given}

    if isinstance(source, StationTable):
        given.pop("utc_offset", None)
    if (clock := rest.pop("clock_offset", None)) is not None:
        given["utc_offset"] = clock
    if given.get("input_step") == "1h":
        given["input_step"] = "hour"
    for name, role in _COLUMN_OPTIONS.items():
        if rest.get(name) not in (None, "none"):
            given["columns"] = {**given.get("columns", {}), role: rest.pop(name)}

    table = read_stations(source, **given)
    chosen = Options(**{name: rest[name] for name in Options.__annotations__ if name in rest})
    return _within_dates(_within_area(_with_input(table, chosen), chosen), chosen), rest


def dataset_of(table: StationTable, options: Options) -> xr.Dataset:
    """The canonical Dataset of a table from `read_input`. It is in memory."""
    step = _step(table, options)
    if table.step != "hour":
        series = _series(table.monthly() if step == "month" else table, options)
        return _between(series, options)
    if step == "subdaily":
        clocks.require_same_hours(table)
        return _between(_series(table, options), options)
    means = [
        _between(_averaged(_series(part, replace(options, utc_offset=zone)), step, table), options)
        for part, zone in clocks.by_clock(table, options.utc_offset)
    ]
    return clocks.joined(means, in_one_zone=options.utc_offset is not None)


def decisions(table: StationTable) -> Decisions:
    """What `inspect` says of a table."""
    frame, made = table.frame, Decisions()
    made.note("stations", str(frame["station"].nunique()), listed(frame["station"].unique()))
    made.note("step", table.step, f"{len(frame):,} rows of {listed(table.sources)}")
    names = {"ghi": "global", "dhi": "diffuse", "sunshine_hours": "sunshine"}
    for column, name in names.items():
        if count := frame[column].count():
            stations = frame["station"][frame[column].notna()].nunique()
            made.note(name, f"{count:,} values", f"at {stations} station(s)")
    if frame["dhi"].count() and frame["ghi"].count():
        made.note("own split", "diffuse", f"{option('model', 'input')} keeps it")
    for number, (reason, rows) in enumerate(table.dropped.groupby("reason"), 1):
        made.note(f"dropped{number}", f"{len(rows):,}", str(reason))
    for number, text in enumerate(table.passed_over, 1):
        source, _, what = text.rpartition(": ")
        made.note(f"passed over{number}", what, source)
    return made


def _with_input(table: StationTable, options: Options) -> StationTable:
    """Only the rows that have global radiation or sunshine to start from."""
    frame = table.frame
    if options.ghi_var == "none":
        frame = frame.assign(ghi=np.nan)
    if options.sunshine_var == "none":
        frame = frame.assign(sunshine_hours=np.nan)
    usable = frame.dropna(subset=["ghi", "sunshine_hours"], how="all")
    if usable.empty:
        raise GridsolarError(
            f"{table.sources[0]} has no global radiation or sunshine to start from. Name its "
            f"column with {option('columns', {'ROLE': 'NAME'}, flag='--column')}."
        )
    if options.own_split and usable[["ghi", "dhi"]].dropna().empty:
        raise GridsolarError(
            f"{option('model', 'input')} needs global and diffuse radiation, and no row of "
            f"{table.sources[0]} has both."
        )
    if len(lost := _stations_lost(frame, usable)):
        warn(f"Left out, having neither global radiation nor sunshine: {listed(lost)}.")
    return replace(table, frame=_placed(usable, "Hours") if table.step == "hour" else usable)


def _within_area(table: StationTable, options: Options) -> StationTable:
    if all(area is None for area in (options.country, options.region, options.bbox)):
        return table
    import shapely

    from gridsolar.regions.longitudes import east_of
    from gridsolar.regions.region import resolve

    region = resolve(options.country, options.region, options.bbox, options.strict)
    assert region is not None
    frame = _placed(table.frame, "An area")
    places = frame.groupby("station")[["lat", "lon"]].first()
    points = shapely.points(east_of(-180, places["lon"].to_numpy()), places["lat"].to_numpy())
    reach = _COAST_DEGREES if options.country is not None else 0
    inside = places.index[shapely.dwithin(region.geometry, points, reach)]
    kept = frame[frame["station"].isin(inside)]
    if kept.empty:
        raise GridsolarError(
            f"No station lies in {region.name}. Check that latitude and longitude are not swapped."
        )
    if len(lost := _stations_lost(frame, kept)):
        log.info("Left out, being outside %s: %s.", region.name, listed(lost))
    return replace(table, frame=kept)


def _within_dates(table: StationTable, options: Options) -> StationTable:
    """Without the stations that have no row between the dates. The others keep their record."""
    if options.start is None and options.end is None:
        return table
    frame, periods = table.frame, periods_of(table.frame, table.step)
    between(periods[np.argsort(periods.start)], options.start, options.end)  # or it stops
    first, last = limits(options.start, options.end, periods.calendar)
    present = frame["station"][(periods.end > first) & (periods.start < last)]
    kept = frame[frame["station"].isin(present)]
    if len(lost := _stations_lost(frame, kept)):
        log.info("Left out, having no rows between those dates: %s.", listed(lost))
    return replace(table, frame=kept)


def _placed(frame: pd.DataFrame, purpose: str) -> pd.DataFrame:
    return frame[with_longitudes(frame["station"], frame["lon"], purpose)]


def _stations_lost(before: pd.DataFrame, after: pd.DataFrame) -> np.ndarray:
    return np.setdiff1d(before["station"].unique(), after["station"].unique())


def _step(table: StationTable, options: Options) -> str:
    own = _CANONICAL_STEPS[table.step]
    if options.step == "day" and own == "month":
        raise GridsolarError(f"{option('step', 'day')} is finer than the table, which is by month.")
    if options.step == "native" or (options.step is None and own != "subdaily"):
        return own
    return options.step or "day"


def _series(table: StationTable, options: Options) -> xr.Dataset:
    """The table at its own step. In hours, the sunshine fraction is that of the hour."""
    frame = table.frame
    places = frame.groupby("station")[["lat", "lon"]].first()
    seconds, _ = to_seconds(frame["time"].to_numpy())
    periods = _time_axis(np.unique(seconds), table.step)
    cell = np.searchsorted(periods.start, seconds), places.index.get_indexer(frame["station"])

    columns = {"ghi": frame["ghi"], "sunshine_fraction": _sunshine_fraction(table)}
    if options.own_split:
        columns["dhi"] = frame["dhi"]
    variables = {}
    for name, column in columns.items():
        if column.count() or (options.own_split and name != "sunshine_fraction"):
            values = np.full((len(periods), len(places)), np.nan, np.float32)
            values[cell] = column
            variables[name] = xr.Variable(("time", "site"), values, dict(metadata.VARIABLES[name]))

    coords: dict[str, Any] = {
        "site": ("site", places.index.to_numpy(str), {"long_name": "name of the station"}),
        **{axis: ("site", places[axis].to_numpy(float), POSITION[axis]) for axis in places},
    }
    attrs = _attrs(table, places["lon"].to_numpy(float), options)
    series = xr.Dataset(variables, periods.coords() | coords, attrs)
    series["lat"].encoding = {INPUTS: [str(path.resolve()) for path in table.paths]}
    return series


def _time_axis(starts: np.ndarray, step: str) -> Periods:
    """The periods in which any station has a row."""
    if step in ("month", "normal"):
        return Periods.containing(starts, "month")
    length = HOUR if step == "hour" else DAY
    strides = np.unique(np.diff(starts))
    if len(strides) == 1 and not strides[0] % length:  # every third day would pass for a mean
        starts = np.arange(starts[0], starts[-1] + length, length)
    # Hours in solar time drift, and must not overlap.
    following = np.append(starts[1:], starts[-1] + length)
    return Periods(starts, np.minimum(starts + length, following))


def _sunshine_fraction(table: StationTable) -> pd.Series:
    hours = table.frame["sunshine_hours"]
    if table.step == "hour" or not hours.count():
        return hours.clip(0, 1)
    day_length = sky_of(table.frame, table.step)["day_length"]
    return (hours / day_length.where(day_length > 0, np.inf)).clip(0, 1)


def _attrs(table: StationTable, lon: np.ndarray, options: Options) -> dict[str, Any]:
    is_local = options.utc_offset is None
    attrs = {
        "gridsolar_step": _CANONICAL_STEPS[table.step],
        "gridsolar_utc_offset": clocks.usual_zone(lon) if is_local else options.utc_offset,
        STATIONS: LOCAL_DAYS if is_local else ONE_ZONE,
        "input_files": listed(table.sources, most=3),
    }
    if table.step == "hour":
        attrs["gridsolar_sampling"] = "mean"
    if table.step == "normal":
        attrs["gridsolar_climatology"] = "unknown years"
    if table.mean_days:
        attrs["gridsolar_mean_days"] = 1
    if table.frame["dhi"].count():
        attrs["input_split"] = "diffuse radiation (the table's)"
    if any(area is not None for area in (options.country, options.region, options.bbox)):
        from gridsolar.regions.region import resolve

        region = resolve(options.country, options.region, options.bbox)
        attrs |= region.attrs() if region else {}
    return attrs


def _averaged(hours: xr.Dataset, step: str, table: StationTable) -> xr.Dataset:
    """Hours as local days or months, with the same rules for gaps as a grid's."""
    zone = round(hours.attrs["gridsolar_utc_offset"] * HOUR)
    days, _ = Periods.of(hours).shifted(zone).groups("day")
    if step == "month" and not table.mean_days:
        periods, _ = days.groups("month")
    else:
        periods, step = days, "day"
    means = _on(periods, hours, step)
    means["ghi"] = ("time", "site"), np.empty((len(periods), hours.sizes["site"]))

    if "dhi" in hours:  # the two must be means of the same hours
        both = hours["ghi"].notnull() & hours["dhi"].notnull()
        hours = hours.assign(ghi=hours["ghi"].where(both), dhi=hours["dhi"].where(both))
    values = {name: derived_means(hours[name].values, hours, means) for name in hours}
    if (sunny := values.get("sunshine_fraction")) is not None:
        lat, lon = (hours[axis].values[None] for axis in ("lat", "lon"))
        values["sunshine_fraction"] = over_day_length(periods, lat, lon, sunny)

    if table.mean_days:
        means = _on(Periods.containing(days.start, "month"), hours, "month")
    variables = {name: (("time", "site"), values[name], hours[name].attrs) for name in hours}
    return means.drop_vars("ghi", errors="ignore").assign(variables)


def _on(periods: Periods, hours: xr.Dataset, step: str) -> xr.Dataset:
    """The stations of `hours` on other periods, as yet without values."""
    of_hours = ("gridsolar_sampling", "gridsolar_mean_days")
    attrs = {name: value for name, value in hours.attrs.items() if name not in of_hours}
    coords = periods.coords() | dict(hours.drop_dims("time").coords.variables)
    return xr.Dataset(coords=coords, attrs=attrs | {"gridsolar_step": step})


def _between(series: xr.Dataset, options: Options) -> xr.Dataset:
    periods = Periods.of(series)
    wanted = between(periods, options.start, options.end)
    return series.isel(time=np.isin(periods.start, wanted.start))
