"""What `diffuse`, `hourly` and `tilt` do for a station table that a grid does not need.

A grid has the same inputs and the same clock everywhere. Stations do not, so those that are alike
go through the code for grids together, and the results are joined.
"""

import functools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, ParamSpec

import numpy as np
import xarray as xr

from gridsolar import metadata
from gridsolar.blocks import data_of
from gridsolar.errors import GridsolarError, warn
from gridsolar.io.atmosphere import Atmosphere
from gridsolar.io.stations import clocks
from gridsolar.io.stations.detection import is_station_table
from gridsolar.io.stations.sites import (
    LOCAL_DAYS,
    STATIONS,
    is_of_stations,
    listed,
    with_longitudes,
)
from gridsolar.kernels.flags import MISSING
from gridsolar.keywords import option
from gridsolar.models.lookup import DEFAULT_GLOBAL, INPUTS, ModelLike, get_model
from gridsolar.models.places import BUNDLED, WITHOUT_LONGITUDE
from gridsolar.physics.model_split import Modelled, modelled

_Parameters = ParamSpec("_Parameters")
_UNUSED = {"both": [], "global": ["sunshine_fraction"], "sunshine": ["ghi"]}  # by `INPUTS`


def takes_tables(function: Callable[_Parameters, xr.Dataset]) -> Callable[_Parameters, xr.Dataset]:
    """Read a `grid` that is a station table once, and run the function for each clock in it."""
    run: Callable[..., xr.Dataset] = function

    @functools.wraps(function)
    def on_any_input(*args: _Parameters.args, **keywords: _Parameters.kwargs) -> xr.Dataset:
        source, *others = args or [keywords.get("grid")]
        if not is_station_table(source):
            return function(*args, **keywords)
        from gridsolar.io.stations.series import read_input

        keywords.pop("grid", None)
        table, rest = read_input(source, keywords)
        if table.step != "hour":
            return run(table, *others, **rest)
        given_zone = rest.pop("utc_offset", None)
        results = [
            run(part, *others, utc_offset=zone, **rest)
            for part, zone in clocks.by_clock(table, given_zone)
        ]
        return clocks.joined(results, in_one_zone=given_zone is not None)

    return on_any_input


def placed(grid: xr.Dataset, purpose: str = "Hours") -> xr.Dataset:
    """Without the stations that lack the longitude for this purpose. A grid stays as it is."""
    if not is_of_stations(grid):
        return grid
    return grid.isel(site=with_longitudes(grid["site"], grid["lon"], purpose))


def in_local_days(spread: Callable[[xr.Dataset], xr.Dataset], daily: xr.Dataset) -> xr.Dataset:
    """`spread(daily)`, in which each station's day runs from its own midnight.

    A month's mean day repeats, so for months it does not matter where the day begins.
    """
    is_local = is_of_stations(daily) and daily.attrs[STATIONS] == LOCAL_DAYS
    if not is_local or daily.attrs["gridsolar_step"] != "day":
        return spread(daily)
    zones = clocks.local_zones(daily["lon"].values, daily.attrs["gridsolar_utc_offset"])
    results = [
        spread(daily.isel(site=zones == zone).assign_attrs(gridsolar_utc_offset=float(zone)))
        for zone in np.unique(zones)
    ]
    return clocks.joined(results, in_one_zone=False)


class _Part(NamedTuple):
    """The values, as (time, site), that have the same `inputs`, and a longitude or none."""

    inputs: str
    has_longitude: bool
    sites: np.ndarray
    rows: np.ndarray


def modelled_by_row(
    grid: xr.Dataset,
    model: ModelLike,
    global_model: ModelLike,
    air: Atmosphere,
    names: tuple[str, ...],
    klein: bool,
) -> Modelled:
    """`modelled`, in which each value gets what a grid with only that value's inputs would."""
    grid = grid.compute()
    if air and grid["lon"].isnull().all():
        with_longitudes(grid["site"], grid["lon"], option("atmosphere"))
    parts = _usable(list(_parts(grid)), grid, model, global_model)
    needs_global_model = any(part.inputs == "sunshine" for part in parts)

    arrays = {
        name: np.full(data_of(grid).shape, MISSING if name == "quality" else np.nan, dtype)
        for name, dtype in metadata.dtypes(names).items()
    }
    is_done = np.zeros(grid.sizes["site"], bool)
    results = []
    for part in parts:
        alike = grid.isel(site=part.sites).drop_vars(_UNUSED[part.inputs], errors="ignore")
        if air and not part.has_longitude:
            lacking = listed(alike["site"].values)
            warn(f"{option('atmosphere')} is not used at stations without a longitude: {lacking}.")
        is_for_others = needs_global_model and part.inputs != "sunshine"
        result = modelled(
            alike,
            model,
            DEFAULT_GLOBAL if is_for_others else global_model,
            air if part.has_longitude else air.only(),
            tuple(name for name in names if name != "sunshine_fraction" or name in alike),
            klein,
            bundled=BUNDLED if part.has_longitude else WITHOUT_LONGITUDE,
        )
        # A station's first part also fills its gaps, with the flags and the sun of those periods.
        is_taken = (part.rows | ~is_done)[:, part.sites]
        for name, values in result.arrays.items():
            arrays[name][:, part.sites] = np.where(is_taken, values, arrays[name][:, part.sites])
        is_done |= part.sites
        results.append(result)
    used = {name for result in results for name in result.air.names}
    return Modelled(arrays, _attrs(parts, results), air.only(*used))


def _parts(grid: xr.Dataset) -> Iterator[_Part]:
    nowhere = np.zeros(data_of(grid).shape, bool)
    has_global, has_sunshine = (
        grid[name].notnull().values if name in grid else nowhere
        for name in ("ghi", "sunshine_fraction")
    )
    kinds = {
        "both": has_global & has_sunshine,
        "global": has_global & ~has_sunshine,
        "sunshine": ~has_global & has_sunshine,
    }
    for has_longitude in (True, False):
        sites = grid["lon"].notnull().values == has_longitude
        for inputs, rows in kinds.items():
            if (rows & sites).any():
                yield _Part(inputs, has_longitude, (rows & sites).any(axis=0), rows & sites)


def _usable(
    parts: list[_Part], grid: xr.Dataset, model: ModelLike, global_model: ModelLike
) -> list[_Part]:
    """The parts that the named models can run on. The others stay missing, with a warning."""
    if not parts:
        raise GridsolarError("The stations have no complete period of radiation or sunshine.")
    lacks = [_what_it_lacks(part, model, global_model) for part in parts]
    if all(lacks):
        raise GridsolarError(lacks[0])
    for part, lack in zip(parts, lacks, strict=True):
        if lack:
            stations = listed(grid["site"].values[part.sites])
            warn(f"{part.rows.sum():,} value(s) at {stations} are left missing. {lack}")
    return [part for part, lack in zip(parts, lacks, strict=True) if not lack]


def _what_it_lacks(part: _Part, model: ModelLike, global_model: ModelLike) -> str:
    run = (model, global_model) if part.inputs == "sunshine" else (model,)
    automatic = f"choose {option('model', 'auto')}"
    for named in (get_model(name) for name in run if name != "auto"):
        if named.kind == "diffuse" and "S" in named.symbols and part.inputs == "global":
            return f"{named.id} needs sunshine. Add that, or {automatic}."
        if not part.has_longitude and not named.places <= WITHOUT_LONGITUDE:
            remedy = f"Add {option('lon')} or {option('positions')}, or {automatic}."
            return f"{named.id} needs the stations' longitudes. {remedy}"
    return ""


def _attrs(parts: list[_Part], results: list[Modelled]) -> dict[str, Any]:
    """Those of the one model, or else each model's id, formula and citation, and where it ran."""
    first, *others = (result.attrs for result in results)
    if all(other == first for other in others):
        return first
    by_id = {result.attrs["model"]: result.attrs for result in results}
    if len(by_id) == 1:
        attrs = {key: text for key, text in first.items() if key.startswith("model")}
    else:
        attrs = {"model": ", ".join(by_id)}
        for key in ("model_formula", "model_citation"):
            attrs[key] = "; ".join(f"{name}: {own.get(key, '')}" for name, own in by_id.items())

    uses = []
    for part, result in zip(parts, results, strict=True):
        chain = [result.attrs[key] for key in ("model", "global_model") if key in result.attrs]
        where = "" if part.has_longitude else ", without a longitude"
        uses.append(f"{' after '.join(chain)} for {INPUTS[part.inputs]}{where}")
    return attrs | {"model_by_input": "; ".join(uses)}
