"""Write a result as CSV, a slab of rows at a time."""

import itertools
import math
import re
from collections.abc import Hashable, Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from gridsolar.io.stations.sites import is_of_stations
from gridsolar.io.writer import time_axis
from gridsolar.kernels.flags import IMPOSSIBLE

_AS_GIVEN = ("site_lat", "site_lon")  # the user's own numbers, which keep all their digits
_POSITIONS = (*_AS_GIVEN, "lat", "lon")
_WITHOUT_INPUT = ("quality", "ghi_extra", "day_length", "solar_zenith", "tilt")  # have values
_ROWS_AT_ONCE = 200_000
_UNIT_SUFFIXES = {
    "W m-2": "w_m2",
    "MJ m-2 day-1": "mj_m2_day",
    "kW h m-2 day-1": "kwh_m2_day",
    "1": "",
}


def write_table(dataset: xr.Dataset, names: list[str], draft: xr.Dataset, target: Path) -> None:
    """A row for each place and period. Left out are stations' gaps and cells outside the region."""
    import pandas as pd

    from gridsolar.io.tables.export import csv_text

    sizes = {dim: size for name in names for dim, size in dataset[name].sizes.items()}
    labels = _labels(dataset, sizes)
    inside = labels.pop("region_mask", xr.Variable((), 1))
    site_dims = _site_dims(labels)
    sizes = {dim: sizes[dim] for dim in (*site_dims, *sizes)}  # a site's series stays together
    time = time_axis.time_name(dataset)
    order = [*site_dims, *_POSITIONS, *sorted(set(labels) - {time}), time]
    columns = {_heading(name, labels[name]): labels[name] for name in order if name in labels}
    columns |= {_heading(name, draft.variables[name]): draft.variables[name] for name in names}
    columns |= _about_the_time(dataset, time)
    if is_of_stations(dataset):
        inside = _in_the_record(draft, names)

    texts = list(columns)
    for label in labels.values():
        if label.dtype.kind in "OUT":
            texts += map(str, label.values.flat)
    # Excel shows accents only after a byte-order mark.
    encoding = "utf-8" if all(text.isascii() for text in texts) else "utf-8-sig"
    with target.open("w", encoding=encoding, newline="") as file:
        for number, box in enumerate(_slabs(sizes)):
            frame = pd.DataFrame({name: _flat(values, box) for name, values in columns.items()})
            text = csv_text(frame[_flat(inside, box) > 0])
            _, _, rows_alone = text.partition("\n")
            file.write(rows_alone if number else text)


def _labels(dataset: xr.Dataset, sizes: dict[Hashable, int]) -> dict[str, xr.Variable]:
    """The coordinates that say where and when each row is."""
    labels = {
        str(name): xr.Variable(coordinate.dims, coordinate.values, coordinate.attrs)
        for name, coordinate in dataset.coords.items()
        if set(coordinate.dims) <= set(sizes)
        and not {"grid_mapping_name", "crs_wkt"} & set(coordinate.attrs)
    }
    labels |= {str(dim): dataset[dim].variable for dim in sizes if dim not in labels}
    for name in set(_AS_GIVEN) & set(labels):  # csv_text rounds only columns of floats
        labels[name] = labels[name].copy(data=_as_typed(labels[name].values))
    if time := time_axis.time_name(dataset):
        dates = np.reshape(time_axis.labels(dataset, " "), dataset[time].shape)
        labels[time] = xr.Variable(dataset[time].dims, dates)
    return labels


def _as_typed(degrees: np.ndarray) -> np.ndarray:
    """Python's own numbers, so that 29 is not written as 29.0."""
    numbers = [int(value) if value % 1 == 0 else value for value in degrees.ravel().tolist()]
    return np.array(numbers, object).reshape(degrees.shape)


def _about_the_time(dataset: xr.Dataset, time: str | None) -> dict[str, xr.Variable]:
    """Further columns that say what `time` means, to people and to the reader of tables."""
    attrs, columns = dataset.attrs, {}
    if time and attrs.get("gridsolar_step") == "subdaily":
        dims, stamps = dataset[time].dims, time_axis.labels(dataset, " ")
        bounds = dataset[time].attrs.get("bounds")
        if attrs.get("gridsolar_sampling") == "instant":
            texts = {"time_instant_utc": stamps}
        elif bounds in dataset.variables:
            starts, ends = (
                time_axis.labels(xr.Dataset(coords={"time": edge}, attrs=attrs), " ")
                for edge in dataset[bounds].values.reshape(-1, 2).T
            )
            texts = {"time_start_utc": starts, "time_end_utc": ends}
        else:
            texts = {"time_start_utc": stamps}
        if "gridsolar_mean_days" in attrs:
            texts["mean_day_of"] = [stamp[: len("2021-03")] for stamp in stamps]
        for heading, cells in texts.items():
            columns[heading] = xr.Variable(dims, np.reshape(cells, dataset[time].shape))
    if time and attrs.get("gridsolar_step") == "month" and "gridsolar_climatology" in attrs:
        columns["normal_of"] = xr.Variable((), str(attrs["gridsolar_climatology"]))
    return columns


def _in_the_record(draft: xr.Dataset, names: list[str]) -> xr.Variable:
    """Where a station has a row: its series is padded to the periods of all the others."""
    measured = [name for name in names if name not in _WITHOUT_INPUT]
    if not measured:
        return xr.Variable((), 1)
    has_value = draft[measured].notnull().to_dataarray().any("variable").variable
    if "quality" in names:
        return has_value | ((draft.variables["quality"] & IMPOSSIBLE) > 0)
    return has_value


def _site_dims(labels: dict[str, xr.Variable]) -> set[Hashable]:
    """The one dimension of a list of places, or none for a grid."""
    if not {"lat", "lon"} <= set(labels):
        return set()
    dims = {*labels["lat"].dims, *labels["lon"].dims}
    return dims if len(dims) == 1 else set()


def _heading(name: Hashable, variable: xr.Variable) -> str:
    """The name with its units, as in dhi_w_m2."""
    units = "1" if name in _POSITIONS else str(variable.attrs.get("units", "1"))
    suffix = _UNIT_SUFFIXES.get(units, re.sub(r"\W+", "_", units.lower()).strip("_"))
    return f"{name}_{suffix}" if suffix and not str(name).endswith(f"_{suffix}") else str(name)


def _slabs(sizes: dict[Hashable, int]) -> Iterator[dict[Hashable, slice]]:
    """Boxes of at most `_ROWS_AT_ONCE` values, in the order of the rows."""
    shape = list(sizes.values())
    spans = []
    for axis, size in enumerate(shape):
        step = max(_ROWS_AT_ONCE // math.prod(shape[axis + 1 :]), 1)
        spans.append([slice(at, min(at + step, size)) for at in range(0, size, step)])
    return (dict(zip(sizes, box, strict=True)) for box in itertools.product(*spans))


def _flat(variable: xr.Variable, box: dict[Hashable, slice]) -> np.ndarray:
    part = variable.isel(box, missing_dims="ignore").to_base_variable().load()
    return part.set_dims({dim: span.stop - span.start for dim, span in box.items()}).values.ravel()
