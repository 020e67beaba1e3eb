"""Groups in NetCDF and Zarr. As in CF, a group inherits coordinates and attributes from above."""

import posixpath
from collections import defaultdict
from functools import partial
from typing import Any

import xarray as xr

from gridsolar.errors import GridsolarError
from gridsolar.io.reader.formats.files import Part

MAX_GROUPS = 1000
UNDECODED: dict[str, Any] = {"decode_cf": False, "cache": False, "create_default_indexes": False}
_REFERENCES = ("coordinates", "grid_mapping", "bounds", "climatology")
_POSITIONS = ("lat", "lon", "latitude", "longitude")


def check_count(groups: int, name: str) -> None:
    if groups > MAX_GROUPS:
        raise GridsolarError(f"{name} has {groups:,} groups, against a limit of {MAX_GROUPS:,}.")


def with_inherited(groups: dict[str, xr.Dataset]) -> list[Part]:
    """Each group that has variables, made whole. Those that name different coordinates part."""
    parts = []
    for path, dataset in groups.items():
        sharing = defaultdict(list)
        for name, variable in dataset.variables.items():
            if links := _links(variable, path):
                sharing[links].append(name)
        if not path and not sharing:
            parts.append(Part(path, dataset))
        elif dataset.variables:
            for links in sharing or [()]:
                others = [name for key, names in sharing.items() if key != links for name in names]
                parts.append(_whole(path, dataset.drop_vars(others), links, groups))
    return parts


def _links(variable: xr.Variable, path: str) -> tuple[str, ...]:
    """The variables that it names by a path, such as /geolocation/lat, from the root."""
    words = " ".join(str(variable.attrs.get(key, "")) for key in _REFERENCES).split()
    paths = [posixpath.join("/", path, word.rstrip(":")) for word in words if "/" in word]
    return tuple(sorted(posixpath.normpath(link).lstrip("/") for link in paths))


def _whole(
    path: str, own: xr.Dataset, links: tuple[str, ...], groups: dict[str, xr.Dataset]
) -> Part:
    """Coordinates are sought where the links point, then upwards, then in the other groups."""
    variables, sizes = dict(own.variables), dict(own.sizes)
    for group, target in map(posixpath.split, links):
        if group in groups and target in groups[group].variables:
            variables[target] = groups[group].variables[target]
    steps = path.split("/")
    above = ["/".join(steps[:depth]) for depth in reversed(range(len(steps)))]
    named = {word for dataset in groups.values() for word in _references(dataset)}
    linked = [posixpath.dirname(link) for link in links]
    sideways, refusal = {}, ""
    for group in dict.fromkeys([*above, *linked, *groups]):
        for name, variable in groups[group].variables.items() if group in groups else ():
            is_axis = name in sizes or str(name).lower() in _POSITIONS
            is_axis |= " since " in str(variable.attrs.get("units"))
            fits = all(sizes.get(dim, min(n, 2)) == n for dim, n in variable.sizes.items())
            if not (fits and (is_axis or name in named or not variable.ndim)):
                continue
            if name not in variables:
                variables[name] = variable
                if is_axis and group not in (*above, *linked):
                    sideways[name] = group
            elif name in sideways and not variable.equals(variables[name]):
                refusal = (
                    f"has {name} both in /{sideways[name]} and in /{group}, and /{path} does not "
                    "say which is its own. Give its path in the attribute coordinates."
                )
    attrs: dict[Any, Any] = {}
    for group in (*reversed(above), path):
        attrs |= groups[group].attrs if group in groups else {}
    dataset = xr.Dataset(variables, attrs=attrs)
    for variable in dataset.variables.values():
        variable.attrs |= {
            key: _local(variable.attrs[key]) for key in _REFERENCES if key in variable.attrs
        }
    dataset.set_close(partial(_close, list(groups.values())))
    return Part(path, dataset, refusal=refusal)


def _close(datasets: list[xr.Dataset]) -> None:
    for dataset in datasets:
        dataset.close()


def _references(dataset: xr.Dataset) -> list[str]:
    texts = (v.attrs.get(key, "") for v in dataset.variables.values() for key in _REFERENCES)
    return [word.rstrip(":") for text in texts for word in _local(text).split()]


def _local(references: str) -> str:
    """Names such as /geolocation/lat without their paths."""
    return " ".join(word.rpartition("/")[2] for word in str(references).split())
