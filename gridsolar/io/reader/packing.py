"""How one variable's raw numbers become values: CF's packing, fill values and valid range."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from gridsolar.kernels.packing import unpack

UNLIMITED = (-math.inf, math.inf)
_OUT_OF_REACH = 1e12  # above a year of sunlight in J m-2
_NOT_A_TIME = np.iinfo(np.int64).min  # how numpy and xarray store a missing duration
_KERNEL_FILLS = 2  # `unpack` looks for this many fill values
_HALF_A_STEP = np.array([-0.5, 0.5])  # widens limits, so that rounding excludes no end


@dataclass(frozen=True)
class Packing:
    """Each file has its own."""

    scale: float = 1.0
    offset: float = 0.0
    fills: tuple[float, ...] = ()
    limits: tuple[float, float] = UNLIMITED  # of the raw numbers
    unsigned: bool = False
    doubtful: bool = False  # the limits could be left over from before a change of units

    @classmethod
    def of(cls, variable: xr.Variable, stored: bool) -> Packing:
        """``stored`` is whether the numbers come straight from a NetCDF file or a Zarr store."""
        attrs, dtype = variable.attrs, variable.dtype
        if dtype.kind == "m":
            seconds_a_tick = np.ones(1, dtype)[0] / np.timedelta64(1, "s")
            return cls(float(seconds_a_tick), fills=(float(_NOT_A_TIME),))
        unsigned = dtype.kind == "i" and str(attrs.get("_Unsigned")).lower() == "true"
        markers = [attrs[key] for key in ("_FillValue", "missing_value") if key in attrs]
        if stored and "_FillValue" not in attrs and dtype.itemsize > 1:
            never_written = netCDF4.default_fillvals.get(dtype.str[1:], math.nan)
            markers.append(_NOT_A_TIME if dtype == "i8" else never_written)
        fills = {fill for marker in markers for fill in _as_stored(marker, dtype, unsigned)}
        scale, offset = _scaling(attrs)
        (low, high), in_packed_type = _limits(variable, unsigned)
        could_exclude_data = low > 0 or high < _OUT_OF_REACH
        doubtful = could_exclude_data and not in_packed_type
        return cls(scale, offset, tuple(sorted(fills)), (low, high), unsigned, doubtful)

    def decode(self, raw: np.ndarray) -> np.ndarray:
        """raw × scale + offset as float32, and NaN for a fill value or outside the limits."""
        if self == Packing():
            return raw.astype(np.float32, copy=False)
        if raw.dtype.kind == "f" and raw.itemsize not in (4, 8):
            raw = raw.astype(np.float32)  # numba has no other floats
        kind = "u" if self.unsigned else raw.dtype.kind.replace("m", "i")
        raw = np.ascontiguousarray(raw, raw.dtype.newbyteorder("="))
        flat = raw.reshape(-1).view(f"{kind}{raw.dtype.itemsize}")
        out = np.empty(raw.shape, np.float32)
        fills = np.array([*self.fills, *[np.nan] * _KERNEL_FILLS])
        unpack(flat, fills, np.array(self.limits), self.scale, self.offset, out.reshape(-1))
        if further_fills := self.fills[_KERNEL_FILLS:]:
            out[np.isin(flat, further_fills).reshape(raw.shape)] = np.nan
        return out


def _scaling(attrs: dict) -> tuple[float, float]:
    scale, offset = attrs.get("scale_factor", 1), attrs.get("add_offset", 0)
    return float(np.ravel(scale)[0]), float(np.ravel(offset)[0])


def _numbers(attribute: Any) -> np.ndarray:
    """An attribute's numbers, even if they were written as text. Other text holds none."""
    try:
        if isinstance(attribute, str):
            attribute = np.array(attribute.replace(",", " ").split(), float)
        numbers = np.ravel(attribute)
    except ValueError:
        return np.empty(0)
    return numbers if numbers.dtype.kind in "fiu" else np.empty(0)


def _as_stored(fills: Any, dtype: np.dtype, unsigned: bool) -> list[float]:
    """Fill values as they come out of the variable's own type."""
    stated = _numbers(fills)
    with np.errstate(invalid="ignore", over="ignore"):
        values = stated.astype(dtype)
    if dtype.kind != "f" and stated.dtype.kind == "f":
        values = values[values == stated]  # 1e20 on packed integers marks nothing
    values = values.view(f"u{dtype.itemsize}" if unsigned else dtype).astype(float)
    return [value for value in values.tolist() if not math.isnan(value)]


def _limits(variable: xr.Variable, unsigned: bool) -> tuple[tuple[float, float], bool]:
    """The valid range in raw numbers, and whether it is stated as integers for integers."""
    dtype = variable.dtype
    ends = _stated_ends(variable.attrs)
    holds_floats = dtype.kind == "f"
    stated_as_integers = all(end.dtype.kind in "iu" for end in ends.values())
    if unsigned and stated_as_integers:
        ends = {side: end % np.float64(256**dtype.itemsize) for side, end in ends.items()}
    low, high = float(ends.get("min", -math.inf)), float(ends.get("max", math.inf))
    if not ends or not low < high:
        return UNLIMITED, False

    limits = np.array([low, high])
    if not holds_floats and not stated_as_integers:  # then they are meant for unpacked values
        scale, offset = _scaling(variable.attrs)
        limits = np.sort((limits - offset) / (scale or 1))
        if scale != 1:
            limits += _HALF_A_STEP
    elif holds_floats and stated_as_integers and _scaling(variable.encoding) != (1, 0):
        scale, offset = _scaling(variable.encoding)  # xarray unpacks values, but not their limits
        limits = np.sort((limits + _HALF_A_STEP) * scale + offset)
    elif holds_floats:
        with np.errstate(over="ignore"):
            limits = limits.astype(dtype)
    low, high = map(float, limits)
    return (low, high), stated_as_integers and not holds_floats


def _stated_ends(attrs: dict) -> dict[str, Any]:
    """The "min" and "max" of the valid range, as far as they are given."""
    both = _numbers(attrs.get("valid_range"))
    if both.size == 2:
        return dict(zip(("min", "max"), both, strict=True))
    given = {side: _numbers(attrs.get(f"valid_{side}")) for side in ("min", "max")}
    return {side: numbers[0] for side, numbers in given.items() if numbers.size}
