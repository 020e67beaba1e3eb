"""What the atlas summarises: an output of `diffuse` as it is, or raw inputs run through it."""

import json
import logging
from collections import Counter
from typing import Any

import numpy as np
import xarray as xr

from gridsolar import metadata
from gridsolar.errors import GridsolarError
from gridsolar.io.atmosphere import Atmosphere
from gridsolar.io.read import open_grid
from gridsolar.io.reader.formats.sources import open_sources
from gridsolar.io.reader.provenance import FROM_STATIONS
from gridsolar.kernels.astronomy import DEGREES_AN_HOUR
from gridsolar.kernels.flags import IMPOSSIBLE, MISSING
from gridsolar.keywords import option
from gridsolar.models import files
from gridsolar.models.lookup import DEFAULT_GLOBAL, ModelLike, get_model, is_hourly_model
from gridsolar.models.model import Model
from gridsolar.periods import HOUR, Periods
from gridsolar.physics.diffuse import diffuse
from gridsolar.physics.ground import DEFAULT_ALBEDO
from gridsolar.physics.own_split import is_own
from gridsolar.regions.region import Region, resolve

log = logging.getLogger("gridsolar")

_INTERVAL = ("dhi_lower", "dhi_upper")
_INTERVAL_ATTRS = ("model_interval", "model_annual_interval")
_SCORES = ("model_held_out_nrmse", "model_held_out_nmbe")
_AREA_OPTIONS = ("country", "region", "bbox")


def open_result(
    source: Any,
    model: ModelLike | None,
    global_model: ModelLike | None,
    options: dict[str, Any],
    air: Atmosphere | None = None,
) -> tuple[xr.Dataset, Region | None]:
    """A lazy result in W m-2, and the region that it is cropped to where its border is known."""
    source = open_sources(source, options.get("date"))
    headers = [opened.dataset for opened in source]
    known = headers[0].attrs
    if "gridsolar_atlas_format" in known:
        raise GridsolarError("The input is an atlas already. Pass the files that it was made from.")
    country, polygons, bbox = (options.get(name) for name in _AREA_OPTIONS)
    crops = any(area is not None for area in (country, polygons, bbox))
    if country is None and polygons is None:
        polygons = Region.stored(known)
    region = resolve(country, polygons, bbox, options.get("strict", False))
    options = {name: value for name, value in options.items() if name not in _AREA_OPTIONS}
    options["region"] = region if crops else None

    is_output = all(map(_is_ours, headers)) and any("dhi" in header for header in headers)
    if is_output and not (model or global_model or air or options.get("step")):
        result = _stored(source, headers, options)
    elif "global_model" in known and FROM_STATIONS not in known:
        raise GridsolarError(
            "This output's global radiation was estimated from sunshine. To change "
            f"{option('model')}, {option('global_model')}, {option('atmosphere')} or "
            f"{option('step')}, pass the sunshine files instead."
        )
    else:
        if is_output:
            log.info("The input's own diffuse radiation is set aside, and computed anew.")
        result = _computed(source, model or "auto", global_model or DEFAULT_GLOBAL, air, options)
    if region is None and "region_mask" in result.coords:
        log.info(
            "Border cells count in full. To weight them, repeat %s or %s.",
            option("region"),
            option("bbox"),
        )
    _check_usable(result)
    return result, region


def _is_ours(header: xr.Dataset) -> bool:
    """Whether it is a result of gridsolar. An atlas's GeoTIFFs name a model too, and no more."""
    marks = {"gridsolar_step", "gridsolar_format_version"}
    return "model" in header.attrs and not marks.isdisjoint(header.attrs)


def model_attributes(attrs: dict) -> dict:
    starts = "model", "global_model", "atmosphere_", FROM_STATIONS
    # The intervals were measured in the open, and do not hold in the shade of terrain.
    left_out = _INTERVAL_ATTRS if "gridsolar_terrain" in attrs else ()
    return {k: text for k, text in attrs.items() if k.startswith(starts) and k not in left_out}


def is_formula(model: ModelLike) -> bool:
    """Whether a model works on days or months, and not on the input's hours or its own split."""
    return not (is_own(model) or is_hourly_model(model))


def recorded_model(attrs: dict, prefix: str = "model") -> Model:
    """The daily or monthly model that an output's attributes describe."""
    if record := attrs.get(f"{prefix}_record"):
        try:
            return files.from_record(json.loads(record), f"The attribute {prefix}_record")
        except (json.JSONDecodeError, RecursionError, TypeError):
            raise GridsolarError(
                f"The attribute {prefix}_record is damaged: it is not JSON."
            ) from None
    predicts, formula = attrs[f"{prefix}_formula"].split(" = ", 1)
    return Model(attrs[prefix], formula, attrs.get(f"{prefix}_citation", ""), predicts, "any")


def _computed(
    source: Any,
    model: ModelLike,
    global_model: ModelLike,
    air: Atmosphere | None,
    options: dict[str, Any],
) -> xr.Dataset:
    variables: tuple[str, ...] = "ghi", "dhi", "quality"
    if is_formula(model):
        source, options = open_grid(source, **options), {}
        if model == "auto" or get_model(model).as_used(source.attrs["gridsolar_step"]).interval:
            variables += _INTERVAL
    result = diffuse(
        source, model, global_model=global_model, variables=variables, atmosphere=air, **options
    )
    if not air or "albedo" not in air:
        return result
    albedo = result["dhi"].copy(data=air.only("albedo").on(result)["albedo"])
    return air.credited(result.assign(albedo=albedo.fillna(DEFAULT_ALBEDO)))


def _stored(source: Any, headers: list[xr.Dataset], options: dict[str, Any]) -> xr.Dataset:
    """Each variable goes through the reader, which joins files, crops and converts units."""
    first = headers[0].attrs
    if any(model_attributes(header.attrs) != model_attributes(first) for header in headers):
        raise GridsolarError("The inputs were made with different models. Pass one run's output.")
    # A NetCDF file holds all the variables of its periods, and a GeoTIFF holds one.
    files_with = Counter(str(name) for header in headers for name in header.variables)
    stored = {name for name, count in files_with.items() if count >= files_with["dhi"]}
    if not {"ghi", "bhi"} & stored:
        raise GridsolarError(
            "This output has no ghi, which the atlas needs. Make it again with ghi among its "
            f"{option('variables')}, or give the atlas the raw inputs."
        )

    def read(name: str, **more: str) -> xr.Dataset:
        fixed: dict[str, Any] = {"ghi_var": name, "sunshine_var": "none", "check": False, **more}
        return open_grid(source, **options | fixed).rename(ghi=name)

    result = read("dhi")
    for name in ("ghi" if "ghi" in stored else "bhi", *stored.intersection(_INTERVAL)):
        result[name] = read(name).variables[name]
    if "gridsolar_terrain" in first:
        result.attrs["ground_albedo"] = first.get("ground_albedo", DEFAULT_ALBEDO)
        if "dni" in stored:
            result["dni"] = read("dni").variables["dni"]
        log.info(
            "The input has the shade of terrain, but no horizons, so the atlas has no %s. For "
            "every layer, give it the radiation that the input was made from, with %s.",
            "tilted plane" if "dni" in stored else "tilted plane and no direct normal radiation",
            option("dem"),
        )
    if "ghi" not in result:
        result["ghi"] = result["dhi"] + result["bhi"]
    if "quality" in stored:
        flags = read("quality", ghi_units="W m-2", step="native").fillna(MISSING)
        is_hourly = flags.attrs["gridsolar_step"] == "subdaily"
        result["quality"] = _at_noon(flags, result) if is_hourly else flags.variables["quality"]
    log.info("Using the input's own diffuse radiation, from the model %s.", first["model"])
    history = {"history": first["history"]} if "history" in first else {}
    scores = {key: float(first[key]) for key in _SCORES if key in first}  # tags are all text
    result = result.assign_attrs(model_attributes(first) | scores | history)
    return result if stored.issuperset(_INTERVAL) else _with_interval(result)


def _at_noon(hours: xr.Dataset, means: xr.Dataset) -> xr.Variable:
    """The flags of each period's step nearest to noon, since flags cannot be averaged.

    Hours that were made from a day or a month all carry its flags.
    """
    steps = Periods.of(hours)
    periods = Periods.of(means).shifted(-round(means.attrs["gridsolar_utc_offset"] * HOUR))
    solar_time = steps.middle / HOUR + np.nanmedian(hours["lon"]) / DEGREES_AN_HOUR
    from_noon = np.abs(solar_time % 24 - 12)
    firsts, stops = np.searchsorted(steps.middle, [periods.start, periods.end])
    noons = [
        first + from_noon[first:stop].argmin() if first < stop else 0
        for first, stop in zip(firsts, stops, strict=True)
    ]
    dhi = means.variables["dhi"]
    flags = hours.variables["quality"].isel(time=noons).astype(np.int16)
    flags = flags.chunk(dhi.chunksizes) if dhi.chunks else flags
    return (flags & ~(MISSING | IMPOSSIBLE)).where(dhi.notnull(), MISSING)


def _with_interval(result: xr.Dataset) -> xr.Dataset:
    """Outputs leave out the interval by default, but it follows from their model's record."""
    result = result.drop_vars(_INTERVAL, errors="ignore")  # one end alone is of no use
    if "model_interval" not in result.attrs or not is_formula(result.attrs["model"]):
        return result
    model = recorded_model(result.attrs)
    if model.interval is None or model.step != result.attrs["gridsolar_step"]:
        return result
    dhi = result["dhi"]
    ends = xr.apply_ufunc(
        model.interval.around,
        dhi.variable,
        result["ghi"].variable,
        output_core_dims=[(), ()],
        dask="parallelized",
        output_dtypes=[dhi.dtype, dhi.dtype],
    )
    for name, end in zip(_INTERVAL, ends, strict=True):
        result[name] = end.dims, end.data, metadata.variable_attrs(name, dhi)
    return result


def _check_usable(result: xr.Dataset) -> None:
    if result.attrs["gridsolar_step"] not in ("day", "month"):
        raise GridsolarError("An atlas needs daily or monthly values, and the input is annual.")
    if result["lat"].ndim == 1 and result["lat"].dims == result["lon"].dims:
        raise GridsolarError(
            "The input is a list of stations, which has no area to make an atlas of. "
            "`gridsolar diffuse --map` draws it."
        )
