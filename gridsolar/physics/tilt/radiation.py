"""Radiation on a tilted plane or a tracker, on a grid."""

import logging
from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
import xarray as xr

from gridsolar import metadata
from gridsolar.errors import warn
from gridsolar.io.atmosphere import AtmosphereLike, open_atmosphere
from gridsolar.io.stations.options import InputOptions
from gridsolar.io.stations.sites import is_of_stations, listed
from gridsolar.keywords import option, public
from gridsolar.models.lookup import DEFAULT_GLOBAL, ModelLike
from gridsolar.periods import Periods
from gridsolar.physics.at_stations import placed, takes_tables
from gridsolar.physics.finish import finish
from gridsolar.physics.ground import Ground
from gridsolar.physics.horizon.held_shade import warn_of_lost_horizon
from gridsolar.physics.tilt.horizontal import HORIZONTAL, horizontal_radiation
from gridsolar.physics.tilt.on_grid import on_grid
from gridsolar.physics.tilt.plane import checked_number, checked_plane
from gridsolar.physics.tilt.transposition import FLUXES

log = logging.getLogger("gridsolar")

_THIN_MONTH = 0.6  # of the values in a station's fullest calendar month
_UNEVEN = 0.1  # of a month: a few absent days do not move the optimum


@public
@takes_tables
def tilt(
    grid: Any,
    tilt: float | str | None = None,
    azimuth: float | None = None,
    *,
    tracking: str | None = None,
    max_angle: float | None = None,
    backtrack: bool | None = None,
    gcr: float | None = None,
    sky: str = "perez",
    albedo: float | None = None,
    dem: Any = None,
    model: ModelLike = "auto",
    global_model: ModelLike = DEFAULT_GLOBAL,
    atmosphere: AtmosphereLike = None,
    variables: str | Sequence[str] | None = None,
    units: str = "W m-2",
    precision: float | None = None,
    klein: bool = False,
    **options: Unpack[InputOptions],
) -> xr.Dataset:
    """Radiation on a fixed plane or a tracker, at the input's step. Lazy input gives a lazy result.

    Global radiation is first split as by `hourly` (for steps under a day) or `diffuse`. For a
    plane of tilt b, on which the sun's angle of incidence is i,

        gti = dni max(cos i, 0) + the sky's diffuse radiation + albedo ghi (1 - cos b) / 2.

    A day or a month is integrated as a smooth day. Without ``dem``, nothing shades the plane.

    Parameters
    ----------
    grid : anything that `open_grid` takes. To keep hours, open them with ``step="native"``.
    tilt : degrees from the horizontal; "latitude" (the default); or "optimum", which is each
        cell's tilt with the greatest total over the record.
    azimuth : where the plane faces, in degrees clockwise from north. By default, the equator.
    tracking : "single" turns the plane about one axis, and "dual" keeps it facing the sun. For
        "single", ``tilt`` (0 by default) and ``azimuth`` are those of the axis.
    max_angle : a one-axis tracker's greatest rotation to either side; 60° by default.
    backtrack : whether it turns back so that rows do not shade each other; by default it does.
    gcr : the rows' width over their spacing, for backtracking; 0.35 by default.
    sky : "perez", "hay_davies" or "isotropic".
    albedo : the share that the ground reflects. By default that of ``atmosphere``, or else 0.2.
    dem : an elevation model, as in `terrain`, whose horizon shades each of the ``sites``, or each
        place of a list or a station table. The optimum takes account of it.
    variables : ``gti`` and ``quality`` by default, and ``tilt`` for the optimum. Also on offer
        are ``gti_beam``, ``gti_sky``, ``gti_ground``, ``ghi`` and ``dhi``.
    model, global_model, atmosphere, units, precision, klein : as in `diffuse` and `hourly`.
    options : passed to `open_grid`.

    >>> out = tilt("sample_grids/synthetic_egypt_monthly.nc", tilt="optimum", country="Egypt")
    >>> list(out), out.tilt.dims
    (['gti', 'tilt', 'quality'], ('lat', 'lon'))
    """
    plane = checked_plane(tilt, azimuth, tracking, max_angle, backtrack, gcr, sky)
    if albedo is not None:
        albedo = checked_number("albedo", albedo, 0, 1, "the share that the ground reflects")
    usual = ("gti", "tilt", "quality") if plane.tilt == "optimum" else ("gti", "quality")
    further = [name for name in (*FLUXES, "tilt", *HORIZONTAL) if name not in usual]
    names = metadata.requested(variables, usual, further)
    units = metadata.output_units(units)
    air = open_atmosphere(atmosphere, options.get("strict", False))

    horizontal = horizontal_radiation(grid, model, global_model, air, klein, options)
    if air.only("albedo") and albedo is None:
        horizontal = placed(horizontal, option("atmosphere"))
    if dem is not None:
        horizontal = placed(horizontal, option("dem"))
    if plane.tilt == "optimum" and is_of_stations(horizontal):
        _check_seasons(horizontal)
    elif plane.tilt == "optimum":
        _check_whole_years(Periods.of(horizontal))
    elif tilt is None and not tracking:
        log.info("No %s is given, so each cell's plane is tilted by its latitude.", option("tilt"))
    skylines = None
    if dem is None:
        warn_of_lost_horizon(horizontal, "the plane takes that light as if it stood in the open")
    else:
        # Only here, since reading elevations takes a fifth of a second to import.
        from gridsolar.physics.horizon.sites import under_horizons

        horizontal, skylines = under_horizons(horizontal, dem, options.get("strict", False))
    ground = Ground.of(horizontal, air, albedo)
    return finish(
        on_grid(horizontal, plane, ground.albedo, skylines, names),
        horizontal,
        title="Solar radiation on a tilted plane",
        attrs=horizontal.attrs | plane.attrs | ground.attrs,
        units=units,
        precision=precision,
        air=ground.air,
    )


def _check_whole_years(periods: Periods) -> None:
    """Warn unless the record holds every calendar month equally often."""
    months = Periods.containing(periods.start, "month", periods.calendar)
    times = np.bincount(months.month - 1, periods.seconds / months.seconds, minlength=12)
    if np.ptp(times) > _UNEVEN or not times.all():
        warn(
            f"The record, {periods.label(0)} to {periods.label(-1)}, is not whole years, so the "
            "optimum favours the seasons that it holds most often. For a year-round tilt, supply "
            f"whole years or choose them with {option('start')} and {option('end')}."
        )


def _check_seasons(horizontal: xr.Dataset) -> None:
    """The same for stations, each of which has a record of its own."""
    counts = horizontal["dhi"].notnull().groupby("time.month").sum()
    counts = counts.reindex(month=range(1, 13), fill_value=0)
    is_uneven = (counts.min("month") < _THIN_MONTH * counts.max("month")).values
    if is_uneven.any():
        warn(
            f"The records of {listed(horizontal['site'].values[is_uneven])} are not whole years, "
            "so the optimum there favours the seasons that they hold most often."
        )
