"""Radiation under the real horizon, on the cells of an elevation model."""

import logging
from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
import xarray as xr

from gridsolar import metadata
from gridsolar.blocks import horizontal_dims
from gridsolar.errors import GridsolarError, warn
from gridsolar.io.atmosphere import Atmosphere, AtmosphereLike, open_atmosphere
from gridsolar.io.atomic import INPUTS, inputs_of
from gridsolar.io.elevation.surface import DemLike
from gridsolar.io.reader.area import area_of
from gridsolar.io.reader.formats.sources import Source, open_sources
from gridsolar.io.reader.options import MapOptions, Options
from gridsolar.io.reader.variables import choose
from gridsolar.keywords import option, public
from gridsolar.models.lookup import DEFAULT_GLOBAL, ModelLike
from gridsolar.periods import Periods
from gridsolar.physics.diffuse import diffuse
from gridsolar.physics.finish import finish
from gridsolar.physics.ground import Ground
from gridsolar.physics.horizon.held_shade import warn_of_shade
from gridsolar.physics.horizon.relief import open_for_shade
from gridsolar.physics.terrain.cells import Cells
from gridsolar.physics.terrain.on_grid import on_grid
from gridsolar.physics.terrain.shade import OF_THE_GROUND
from gridsolar.physics.tilt.plane import Plane, checked_number, checked_plane
from gridsolar.regions.region import Region, resolve

log = logging.getLogger("gridsolar")

_USUAL = ("ghi", "dhi", "bhi", "quality")
_FURTHER = ("dni", "gti", *OF_THE_GROUND)
_AREA_OPTIONS = ("country", "region", "bbox")
_AREA_ATTRS = ("gridsolar_region", "gridsolar_country", "gridsolar_region_wkt")
_MARGIN = 2  # coarse cells around the result, to interpolate from and to fill a coast from
_SHORTEST_MONTH = 28  # days
_GTI_OF_THE_SLOPE = "global irradiance on the ground's own slope, per area of the slope"


@public
def terrain(
    grid: Any,
    dem: DemLike,
    *,
    resolution: str | None = None,
    tilt: float | str | None = None,
    azimuth: float | None = None,
    albedo: float | None = None,
    model: ModelLike = "auto",
    global_model: ModelLike = DEFAULT_GLOBAL,
    atmosphere: AtmosphereLike = None,
    variables: str | Sequence[str] | None = None,
    units: str = "W m-2",
    precision: float | None = None,
    klein: bool = False,
    **options: Unpack[MapOptions],
) -> xr.Dataset:
    """Radiation on level ground under the real horizon, by month. The result is always lazy.

    The input is split as by `diffuse`, and spread smoothly onto the elevation model's cells. Then

        bhi = B bhi_open
        dhi = B circumsolar + V (dhi_open - circumsolar) + (1 - V) albedo ghi_open

    where B is the share of the beam that comes from above the horizon, and V is the sky view.
    Nothing is corrected for altitude. Days are split one by one and then averaged; ``step="day"``
    keeps them, and ``step="month"`` averages before the split, as in `diffuse`.

    Parameters
    ----------
    grid : anything that `open_grid` takes.
    dem : an elevation model in metres: paths, patterns, folders or URLs of GeoTIFF, NetCDF or
        .hgt files. It should reach 20 km beyond the area.
    resolution : average the result to coarser cells, such as "250m" or "0.05deg".
    tilt, azimuth : put ``gti`` on this fixed plane, in degrees or "latitude", as in `tilt`.
        Without them it is on the ground's own slope, per area of that slope.
    albedo : the share that the ground reflects. By default that of ``atmosphere``, or else 0.2.
    variables : ``ghi``, ``dhi``, ``bhi`` and ``quality`` by default. Also on offer are ``dni``,
        ``gti``, ``sky_view``, ``slope``, ``aspect`` and ``elevation``.
    model, global_model, atmosphere, units, precision, klein : as in `diffuse`.
    options : passed to `open_grid`.

    >>> out = terrain("sample_grids/merra2_world_climatology.nc", "sample_grids/jacksboro_dem.tif")
    >>> list(out), out.ghi.shape
    (['ghi', 'dhi', 'bhi', 'quality'], (12, 344, 403))
    """
    plane = _plane(tilt, azimuth)
    usual = (*_USUAL[:-1], "gti", "quality") if plane else _USUAL
    names = metadata.requested(variables, usual, [name for name in _FURTHER if name not in usual])
    if plane and "gti" not in names:
        raise GridsolarError(f"{option('tilt')} is for gti: add that to {option('variables')}.")
    units = metadata.output_units(units)
    if albedo is not None:
        albedo = checked_number("albedo", albedo, 0, 1, "the share that the ground reflects")
    strict = options.get("strict", False)
    air = open_atmosphere(atmosphere, strict)

    sources = open_sources(grid, options.get("date"))
    cells = Cells.of(open_for_shade(dem, strict), area_asked(sources, options), resolution)
    horizontal = diffuse(
        sources,
        model,
        global_model=global_model,
        variables=("ghi", "dhi", "quality"),
        atmosphere=air,
        klein=klein,
        **around(cells, sources, options),
    )
    warn_of_shade(horizontal)
    return on_terrain(
        horizontal,
        cells,
        names,
        plane=plane,
        albedo=albedo,
        air=air,
        by_month=options.get("step") is None and _has_months_of_days(horizontal),
        units=units,
        precision=precision,
    )


def on_terrain(
    horizontal: xr.Dataset,
    cells: Cells,
    names: tuple[str, ...],
    *,
    plane: Plane | None = None,
    albedo: float | None = None,
    air: Atmosphere | None = None,
    by_month: bool = False,
    units: str = "W m-2",
    precision: float | None = None,
) -> xr.Dataset:
    """Shade a result of `diffuse` with ghi, dhi and quality, which reaches `around` the cells."""
    _check(horizontal, names)
    ground = Ground.of(horizontal, air or Atmosphere(), albedo)
    arrays = on_grid(horizontal, cells, ground.albedo, plane, names, by_month)

    fine = _fine_grid(horizontal, cells, by_month)
    attrs = {key: value for key, value in horizontal.attrs.items() if key not in _AREA_ATTRS}
    attrs |= fine.attrs | (plane.attrs if plane else {}) | ground.attrs
    title = "Solar radiation with the shade of terrain"
    result = finish(
        arrays, fine, title=title, attrs=attrs, units=units, precision=precision, air=ground.air
    )
    if "gti" in result and plane is None:
        what = result["gti"].attrs["long_name"].replace(" tilted", "")
        result["gti"].attrs["long_name"] = _GTI_OF_THE_SLOPE.replace("global irradiance", what)
    return result


def area_asked(sources: list[Source], options: MapOptions) -> Region | None:
    """The area of the options, or else the one that the input was cut to."""
    country, region, bbox = map(options.get, _AREA_OPTIONS)
    asked = resolve(country, region, bbox, options.get("strict", False))
    if options.get("country") is not None:
        log.info(
            "The bundled borders are kilometres off at this scale. Give your own with %s.",
            option("region"),
        )
    return asked or Region.stored(sources[0].dataset.attrs)


def around(cells: Cells, sources: list[Source], options: MapOptions) -> dict[str, Any]:
    """The options for reading the input under some cells, with a margin in place of the area."""
    reading: dict[str, Any] = {key: v for key, v in options.items() if key not in _AREA_OPTIONS}
    west, south, east, north = cells.lattice.bounds()
    wanted = Options(**reading)
    first, *_ = next(iter(choose(sources, wanted).values()))
    if len(horizontal_dims(area_of(first, wanted, {}).coords)) != 2:
        raise GridsolarError(
            f"terrain needs a grid. For single places, use `hourly` or `tilt` with {option('dem')}."
        )
    try:
        under = area_of(first, Options(**reading, bbox=_box(west, south, east, north)), {}).coords
    except GridsolarError as error:
        if not str(error).startswith("No cell"):
            raise
        raise GridsolarError(
            f"{first.source.name} has no cell on {cells.dem.name}, which covers {cells.dem.extent}."
        ) from None
    lat, lon = under["lat"].values, under["lon"].values
    height, width = (_MARGIN * _largest_step(degrees) for degrees in (lat, lon))
    return reading | {"bbox": _box(west - width, south - height, east + width, north + height)}


def _plane(tilt: float | str | None, azimuth: float | None) -> Plane | None:
    if tilt is None and azimuth is None:
        return None
    if tilt == "optimum":
        raise GridsolarError(f"With terrain, {option('tilt')} takes degrees or latitude.")
    return checked_plane(tilt, azimuth, None, None, None, None, "perez")


def _box(west: float, south: float, east: float, north: float) -> tuple[float, ...]:
    if east - west >= 360:
        west, east = -180, 180
    return west, max(south, -90), east if east <= 360 else east - 360, min(north, 90)


def _largest_step(degrees: np.ndarray) -> float:
    """From a cell to its neighbour. A lone cell is taken to be a degree across."""
    steps = [np.diff(degrees, axis=axis).ravel() for axis in range(degrees.ndim)]
    sizes = np.abs((np.concatenate(steps) + 180) % 360 - 180)
    return float(np.nanmax(sizes)) if sizes.size else 1.0


def _has_months_of_days(horizontal: xr.Dataset) -> bool:
    if horizontal.attrs["gridsolar_step"] != "day":
        return False
    _, edges = Periods.of(horizontal).groups("month")
    if np.diff(edges).max() < _SHORTEST_MONTH:
        log.info("The input holds no whole month, so the result is by day.")
        return False
    return True


def _check(horizontal: xr.Dataset, names: tuple[str, ...]) -> None:
    if others := set(horizontal["ghi"].dims) - {"time", *horizontal_dims(horizontal)}:
        raise GridsolarError(
            f"terrain takes one field, and the input has several along {others.pop()}. Choose one "
            "of them, or their mean."
        )
    if horizontal.attrs["gridsolar_step"] != "year":
        return
    if tilted := {"dni", "gti"} & set(names):
        raise GridsolarError(
            f"An annual mean does not say how high the sun stood: drop {tilted.pop()}."
        )
    warn(
        "An annual mean does not say in which season the beam comes, so the shade is that of a "
        "year that is equally sunny throughout. Monthly input gives a truer map."
    )


def _fine_grid(horizontal: xr.Dataset, cells: Cells, by_month: bool) -> xr.Dataset:
    """The result's cells and periods, with the attributes that differ from the input's."""
    periods = Periods.of(horizontal)
    attrs = {"gridsolar_terrain": cells.dem.name}
    if cells.region:
        attrs |= cells.region.attrs()
    if by_month:
        periods, _ = periods.groups("month")
        attrs["gridsolar_step"] = "month"
    blank = np.broadcast_to(np.float32("nan"), (len(periods), *cells.lattice.box.shape))
    mapping = {} if cells.lattice.in_degrees else {"grid_mapping": "crs"}
    ghi = xr.Variable(("time", *cells.dims), blank, mapping)
    fine = xr.Dataset({"ghi": ghi}, periods.coords() | cells.coords(), attrs)
    fine["lat"].encoding = {INPUTS: [*inputs_of(horizontal), *cells.dem.files]}
    return fine
