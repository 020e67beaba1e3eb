"""Hourly global, diffuse and direct radiation on a grid."""

import logging
from collections.abc import Sequence
from typing import Any, Unpack

import xarray as xr

from gridsolar import metadata
from gridsolar.errors import GridsolarError, warn
from gridsolar.io.atmosphere import Atmosphere, AtmosphereLike, open_atmosphere
from gridsolar.io.atomic import INPUTS, inputs_of
from gridsolar.io.read import open_grid
from gridsolar.io.reader.options import GridOptions
from gridsolar.io.stations.options import InputOptions
from gridsolar.keywords import option, public
from gridsolar.models.attributes import model_attrs
from gridsolar.models.lookup import (
    DEFAULT_GLOBAL,
    ModelLike,
    best_model,
    inputs_key,
    is_hourly_model,
)
from gridsolar.models.places import BUNDLED
from gridsolar.models.profiles import DEFAULT_PROFILE, Profile, get_profile
from gridsolar.periods import Periods, to_dates
from gridsolar.physics.at_stations import in_local_days, placed, takes_tables
from gridsolar.physics.diffuse import diffuse
from gridsolar.physics.finish import finish
from gridsolar.physics.horizon.held_shade import warn_of_lost_horizon, warn_of_split_in_shade
from gridsolar.physics.hourly.from_days import from_days, hours_of
from gridsolar.physics.hourly.noon_share import noon_share_for
from gridsolar.physics.hourly_split.block import own_hours
from gridsolar.physics.hourly_split.hours import (
    DERIVED,
    FLUXES,
    can_be_split,
    has_hours,
    holds_instants,
)
from gridsolar.physics.hourly_split.tasks import split_hours
from gridsolar.physics.model_choice import choose_hourly_model, tell_of_unused, warn_of_new_split
from gridsolar.physics.own_split import OWN, is_own, own_attrs

log = logging.getLogger("gridsolar")

DEFAULT_VARIABLES = (*FLUXES, "quality")
_TITLE = "Hourly solar radiation"


@public
@takes_tables
def hourly(
    grid: Any,
    model: ModelLike = "auto",
    *,
    profile: str | None = None,
    noon_share: Any = None,
    dem: Any = None,
    global_model: ModelLike = DEFAULT_GLOBAL,
    variables: str | Sequence[str] | None = None,
    units: str = "W m-2",
    klein: bool = False,
    atmosphere: AtmosphereLike = None,
    precision: float | None = None,
    **options: Unpack[InputOptions],
) -> xr.Dataset:
    """Global, diffuse, beam and direct normal radiation by the hour, in UTC.

    Days and months are split by `diffuse` and then spread over 24 hours: global radiation by
    ``profile``, diffuse by Liu and Jordan's ratio (see `hourly_ratio`). The hours average back to
    each period's ghi and dhi. A month gives its mean day, dated the 15th. The result is lazy.

    Hourly or finer input keeps its ghi and its step, and is split by an hourly model (see
    `hourly_diffuse_fraction`); the result is lazy if the input is. With ``profile`` or ``step``
    such input is averaged to days or months first.

    Parameters
    ----------
    grid : anything that `open_grid` takes. To keep hours, open them with ``step="native"``.
    model : for days and months, as in `diffuse`. For hours "gridsolar_hour", "brl", "disc",
        "erbs", "orgill_hollands" or "boland". "auto" takes the first, or the version of it that
        uses ``atmosphere``. An hourly model that is named also splits steps of up to three hours.
        "input" keeps the input's own direct and diffuse radiation, as "auto" does where
        gridsolar made them with another model.
    profile : an id from `hourly_ratio`; by default "collares_pereira_rabl_1979".
    noon_share : for "jain_1984" and "baig_1991", the noon hour's share of the day: a number, a
        DataArray, the name of a variable in the input, or hourly radiation to measure it on (a
        path or Dataset). Hourly input supplies its own.
    dem : an elevation model, as in `terrain`, whose horizon shades each of the ``sites``, or each
        place of a list or a station table, step by step.
    variables : ``ghi``, ``dhi``, ``bhi``, ``dni`` and ``quality`` by default. Also on offer are
        ``diffuse_fraction``, ``clearness_index``, ``ghi_extra`` and ``solar_zenith``.
    global_model, units, klein, atmosphere, precision : as in `diffuse`.
    options : passed to `open_grid`.

    >>> out = hourly("sample_grids/wfde5_britain_daily_2018.nc", start="2018-07", end="2018-07")
    >>> list(out), out.sizes["time"]
    (['ghi', 'dhi', 'bhi', 'dni', 'quality'], 744)
    """
    names = metadata.requested(variables, DEFAULT_VARIABLES, DERIVED)
    units = metadata.output_units(units)
    air = open_atmosphere(atmosphere, options.get("strict", False))
    if dem is not None:
        # Only here, since reading elevations takes a fifth of a second to import.
        from gridsolar.physics.horizon.sites import needed_for, shaded_hours, under_horizons

        open_sky = hourly(
            grid,
            model,
            profile=profile,
            noon_share=noon_share,
            global_model=global_model,
            variables=needed_for(names),
            klein=klein,
            atmosphere=air,
            **options,
        )
        sites = under_horizons(open_sky, dem, options.get("strict", False))
        return shaded_hours(sites, air, names, units, precision)

    shape = get_profile(profile or DEFAULT_PROFILE)
    if noon_share is not None and not shape.needs_noon_share:
        raise GridsolarError(
            f"{option('noon_share')} is for {option('profile', 'jain_1984', 'baig_1991')}."
        )
    if is_own(model):
        options["own_split"] = True
    asked_step = options.pop("step", None)
    at_step = options | {"step": asked_step or (None if profile else "native")}
    opened = open_grid(grid, **at_step)
    keeps_step = asked_step in (None, "native")
    if (
        model == "auto"
        and keeps_step
        and not klein
        and has_better_split(grid, opened, air, options)
    ):
        model = OWN
        opened = open_grid(grid, **at_step | {"own_split": True})
    if not profile and (has_hours(opened) or (is_hourly_model(model) and can_be_split(opened))):
        tell_of_unused(global_model, klein, aerosol=is_own(model) and "aod" in air)
        return _split(opened, model, air, names, units, precision)
    if opened.attrs["gridsolar_step"] == "subdaily":
        log.info("The input has no global radiation by the hour, so it is averaged to days first.")
        opened = open_grid(grid, **options)

    if isinstance(grid, xr.Dataset) and grid.attrs.get("input_step") == "subdaily" and not profile:
        warn(
            "This grid was averaged to days as it was opened, so its hours are modelled afresh. "
            f"To keep the measured ones, open it with {option('step', 'native')}."
        )
    _check_daily(opened, model)
    warn_of_lost_horizon(opened, "the shade is spread over all the hours of the day")
    daily = diffuse(
        placed(opened),
        model,
        global_model=global_model,
        variables="ghi,dhi,quality",
        klein=klein,
        atmosphere=air,
    )
    if shape.needs_noon_share:
        daily["noon_share"] = noon_share_for(daily, noon_share, grid, dict(options))
    return in_local_days(lambda days: _spread(days, shape, names, units, precision), daily)


def has_better_split(source: Any, grid: xr.Dataset, air: Atmosphere, options: GridOptions) -> bool:
    """Whether the source is gridsolar's own output, and "auto" should keep the split that it has.

    That split may rest on sunshine, aerosol or stations that are no longer at hand. It is made
    again only if the same model would make it, or if there is aerosol to make it with. No model
    makes the split of radiation in the shade of terrain.
    """
    earlier = grid.attrs.get("input_split_model")
    was_dropped = isinstance(source, xr.Dataset) and not {"dhi", "bhi"} & set(source)
    if not earlier or was_dropped or "aod" in air or options.get("ghi_var") or "ghi" not in grid:
        return False
    step = "hour" if has_hours(grid) else grid.attrs["gridsolar_step"]
    if step not in ("hour", "day", "month"):
        return False
    inputs = inputs_key(has_global=True, has_sunshine="sunshine_fraction" in grid)
    is_shaded = "gridsolar_terrain" in grid.attrs
    if not is_shaded and earlier == best_model(step, inputs, BUNDLED | set(air.names)).id:
        return False
    log.info("Model: the input's own split is kept, which gridsolar made with %s.", earlier)
    return True


def _check_daily(grid: xr.Dataset, model: ModelLike) -> None:
    step = grid.attrs["gridsolar_step"]
    if step == "year":
        raise GridsolarError("An annual mean has no mean day. Supply months, days or hours.")
    if is_hourly_model(model):
        raise GridsolarError(
            f"{model} splits hourly values, and here the step is one {step}. Choose a "
            f"{option('model')} from `gridsolar models`; or, if the input is hourly, drop "
            f"{option('step')} and {option('profile')}."
        )


def _split(
    grid: xr.Dataset,
    name: ModelLike,
    air: Atmosphere,
    names: tuple[str, ...],
    units: str,
    precision: float | None,
) -> xr.Dataset:
    if is_own(name):
        air = air.only()
        arrays, attrs = own_hours(grid, names), own_attrs(grid)
    else:
        model, air = choose_hourly_model(name, air)
        warn_of_split_in_shade(grid)
        if name == "auto":
            warn_of_new_split(grid, model)
        arrays, attrs = split_hours(grid, model, air, names), model_attrs("model", model)
    coords = dict(grid.coords.variables)
    if holds_instants(grid):
        periods = Periods.of(grid)
        about = grid["time"].attrs | {"long_name": "time of the instant"}
        coords["time"] = xr.Variable("time", to_dates(periods.middle, periods.calendar), about)
    return finish(
        arrays,
        grid,
        title=_TITLE,
        attrs=attrs,
        units=units,
        precision=precision,
        air=air,
        coords=coords,
    )


def _spread(
    daily: xr.Dataset, profile: Profile, names: tuple[str, ...], units: str, precision: float | None
) -> xr.Dataset:
    is_monthly = daily.attrs["gridsolar_step"] == "month"
    days = "each month's mean day" if is_monthly else "each day"
    log.info("Profile: %s, for the hours of %s.", profile.id, days)
    attrs: dict[str, Any] = daily.attrs | {
        "profile": profile.id,
        "profile_citation": profile.citation,
        "gridsolar_step": "subdaily",
        "gridsolar_sampling": "mean",
        "gridsolar_climatology": None,
    }
    if is_monthly:
        attrs["comment"] = "Each month is given as its mean day, dated the 15th."
        attrs["gridsolar_mean_days"] = 1
    if years := daily.attrs.get("gridsolar_climatology"):
        attrs["comment"] += f" The months are a climatology of {years}; the year is nominal."
    coords = dict(daily.drop_dims("time").coords.variables) | hours_of(daily).coords()
    arrays = from_days(daily, profile, names)
    result = finish(
        arrays, daily, title=_TITLE, attrs=attrs, units=units, precision=precision, coords=coords
    )
    result["lat"].encoding = {INPUTS: inputs_of(daily)}  # the noon share may have added a file
    return result
