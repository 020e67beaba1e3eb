"""Split a grid's days or months with a model, block by block."""

from typing import Any

import numpy as np
import xarray as xr

from gridsolar import metadata
from gridsolar.astronomy import geometry
from gridsolar.blocks import data_of, map_periods
from gridsolar.io.atmosphere import AtmosphereLike, open_atmosphere
from gridsolar.io.reader.provenance import with_origin
from gridsolar.kernels.astronomy import EXTRATERRESTRIAL, SUNSET_ANGLE
from gridsolar.kernels.flags import MAX_RATIO, SUNSHINE_NOISE
from gridsolar.kernels.split import Compiled, Outputs, split
from gridsolar.models.attributes import model_attrs
from gridsolar.models.lookup import ModelLike
from gridsolar.models.model import Model
from gridsolar.periods import DAY, Periods
from gridsolar.physics.model_choice import check_interval, choose_models, model_step
from gridsolar.physics.place_terms import place_terms

INTERVAL = ("dhi_lower", "dhi_upper")


def model_diffuse(
    grid: xr.Dataset,
    model: ModelLike,
    global_model: ModelLike,
    atmosphere: AtmosphereLike,
    names: tuple[str, ...],
    units: str,
    klein: bool,
) -> xr.Dataset:
    """The result of `diffuse`, for a daily or monthly model."""
    step, air = model_step(grid), open_atmosphere(atmosphere)
    model, global_model = choose_models(grid, step, model, global_model, air)
    air = air.only(*model.atmosphere, *global_model.atmosphere)
    if set(names) & set(INTERVAL):
        check_interval(grid, step, model, global_model)

    # Sunshine that nothing uses is neither read nor allowed to spoil the result.
    needs_sunshine = "S" in model.symbols or "ghi" not in grid or "sunshine_fraction" in names
    like = data_of(grid)
    arrays = map_periods(
        _diffuse_block,
        grid,
        [
            grid["ghi"].data if "ghi" in grid else None,
            grid["sunshine_fraction"].data if needs_sunshine else None,
            *air.on(grid).values(),
        ],
        metadata.dtypes(names),
        air_names=air.names,
        model=model,
        global_model=global_model,
        names=names,
        scale=metadata.UNITS[units],
        klein=klein,
    )
    attrs = metadata.global_attrs(grid, "Diffuse solar radiation") | model_attrs("model", model)
    if "ghi" not in grid:
        attrs |= model_attrs("global_model", global_model)
    result = {
        name: (like.dims, arrays[name], metadata.variable_attrs(name, like, units))
        for name in names
    }
    return air.credited(with_origin(xr.Dataset(result, grid.coords, attrs), grid))


def _diffuse_block(
    periods: Periods,
    lat: np.ndarray,
    lon: np.ndarray,
    ghi: np.ndarray | None,
    sunshine: np.ndarray | None,
    *air: np.ndarray,
    air_names: tuple[str, ...],
    model: Model,
    global_model: Model,
    names: tuple[str, ...],
    scale: float,
    klein: bool,
) -> dict[str, np.ndarray]:
    shape = next(array.shape for array in (ghi, sunshine) if array is not None)
    sky = geometry(periods, lat[0], klein).astype(np.float32)
    # On a regular grid the last axis is longitude, and a whole row shares its geometry.
    rows = np.broadcast_to(sky, (3, *shape[:-1], sky.shape[-1]))
    columns = shape[-1] // sky.shape[-1]

    with_interval = bool(set(names) & set(INTERVAL))
    needed = (*names, "ghi", "dhi") if with_interval else names
    out: dict[str, np.ndarray] = {
        name: np.empty(shape if name in needed else 0, dtype)
        for name, dtype in metadata.dtypes(Outputs._fields).items()
    }
    block = periods, lat[0], lon[0], shape
    fields = dict(zip(air_names, air, strict=True))
    split(
        _flat(ghi),
        _flat(sunshine if "S" in model.symbols or ghi is None else None),
        np.array(rows, order="C").reshape(3, -1),
        columns,
        _compiled(model, fields, *block),
        _compiled(global_model, fields, *block),
        Outputs(**{name: array.reshape(-1) for name, array in out.items()}),
    )
    if with_interval and model.interval:
        out["dhi_lower"], out["dhi_upper"] = model.interval.around(out["dhi"], out["ghi"])
    if "sunshine_fraction" in names and sunshine is not None:
        out["sunshine_fraction"] = screened_sunshine(sunshine, sky[EXTRATERRESTRIAL] > 0)
    for name, values in (
        ("ghi_extra", sky[EXTRATERRESTRIAL]),
        ("day_length", sky[SUNSET_ANGLE] / 7.5),
    ):
        if name in names:
            out[name] = np.broadcast_to(values, shape).copy()
    for name in filter(metadata.is_flux, names if scale != 1 else ()):
        out[name] *= np.float32(scale)
    return {name: out[name] for name in names}


def screened_sunshine(sunshine: Any, sunlit: np.ndarray) -> np.ndarray:
    """S within 0..1, and missing where it is impossible or the sun does not rise."""
    usable = sunlit & (sunshine >= -SUNSHINE_NOISE) & (sunshine <= MAX_RATIO)
    return np.where(usable, sunshine.clip(0, 1), np.nan)


def _compiled(
    model: Model,
    air: dict[str, np.ndarray],
    periods: Periods,
    lat: np.ndarray,
    lon: np.ndarray,
    shape: tuple[int, ...],
) -> Compiled:
    """The model with its correction field and its place terms for this block."""
    odds = None
    if model.correction:
        months = np.where(periods.seconds > 31 * DAY, 0, periods.month)
        factors = model.correction.factors(months, lat, lon)
        odds = np.array(np.broadcast_to(factors, shape), order="C")
    placed = place_terms(model, air, periods, lat, lon, shape) if model.places else None
    return model.compiled(odds=odds, placed=placed)


def _flat(array: np.ndarray | None) -> np.ndarray:
    """A read-only view, since numba would compile once more for each kind of array."""
    flat = np.empty(0, np.float32) if array is None else np.ascontiguousarray(array).reshape(-1)
    flat.flags.writeable = False
    return flat
