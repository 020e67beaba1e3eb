"""Inputs that are members of one ensemble: each is read alone, and they are joined side by side."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from pathlib import PurePath
from typing import Any

import numpy as np
import xarray as xr

from gridsolar.errors import GridsolarError, doubt, warn
from gridsolar.io.reader.formats.bands import MEMBER_NAMES
from gridsolar.io.reader.formats.labels import VARIANT
from gridsolar.io.reader.options import Options
from gridsolar.io.reader.space.window import SAME_PLACE
from gridsolar.io.reader.time.decode_axis import read_stamps
from gridsolar.io.reader.variables import Found, Roles

# Global attributes of CMIP6, CORDEX and CMIP5 that name a member, and the simulation that it is of.
_MEMBER_ATTRIBUTES = (
    "variant_label",
    "driving_variant_label",
    "driving_model_ensemble_member",
    "realization",
)
_SIMULATION_ATTRIBUTES = ("source_id", "model_id", "driving_model_id", "experiment_id")

Labels = tuple[Any, ...]  # of the members in one input; none if it does not say


@dataclass(frozen=True)
class Member:
    """One member, or several that share their files."""

    labels: Labels
    roles: Roles


def members_among(roles: Roles, options: Options) -> list[Member]:
    """The inputs of each member; none if the inputs are no ensemble."""
    lead = next(iter(roles.values()))
    for labels_of in (_by_coordinate, _by_attribute, _by_file_name):
        groups: dict[Labels, list[Found]] = {}
        for found in lead:
            groups.setdefault(labels_of(found), []).append(found)
        if len(groups) > 1 and all(groups):
            break
    else:
        return []
    if not _share_a_time(list(groups.values()), options):
        first, second = (group[0].source.name for group in list(groups.values())[:2])
        doubt(
            f"{first} and {second} are different members of an ensemble, at different times. "
            "They are joined into one record.",
            options.strict,
        )
        return []
    _require_one_ensemble(groups)
    in_order = sorted(groups, key=_natural_order)
    return [Member(labels, _roles_of(labels, roles, labels_of)) for labels in in_order]


def joined(members: list[Member], grids: list[xr.Dataset]) -> xr.Dataset:
    """The members' canonical Datasets as one, with the periods that all of them have."""
    first = grids[0]
    for member, grid in zip(members, grids, strict=True):
        if not _are_alike(first, grid):
            raise GridsolarError(
                f"The members {members[0].labels[0]} and {member.labels[0]} differ in their grid, "
                "step or calendar. Run them apart."
            )
    times = reduce(np.intersect1d, [grid["time"].values for grid in grids])
    if not len(times):
        raise GridsolarError("The members have no period in common. Run them apart.")
    if any(grid.sizes["time"] > len(times) for grid in grids):
        warn(f"Only the {len(times)} period(s) that all members share are used.")
        grids = [grid.sel(time=times) for grid in grids]

    dim = next((name for grid in grids for name in MEMBER_NAMES if name in grid.dims), "member")
    variables = {}
    for name in first.data_vars:
        fields = [grid.variables[name] for grid in grids]
        fields = [
            field if dim in field.dims else field.set_dims((dim, *field.dims)) for field in fields
        ]
        fields = [field.transpose("time", dim, ...) for field in fields]
        variables[name] = xr.Variable.concat(fields, dim)
    labels = [label for member in members for label in member.labels]
    coords = dict(grids[0].coords.variables)
    coords[dim] = xr.Variable(dim, labels, {"long_name": "member of the ensemble"})
    return xr.Dataset(variables, coords, first.attrs)


def _by_coordinate(found: Found) -> Labels:
    variables = found.source.dataset.variables
    for name in MEMBER_NAMES:
        if name in variables and variables[name].dims in ((), (name,)):
            values = np.ravel(variables[name].values).tolist()
            return tuple(int(value) if str(value).isdigit() else value for value in values)
    return ()


def _by_attribute(found: Found) -> Labels:
    attrs = found.source.dataset.attrs
    return tuple(str(attrs[key]) for key in _MEMBER_ATTRIBUTES if key in attrs)[:1]


def _by_file_name(found: Found) -> Labels:
    return tuple(re.findall(VARIANT, PurePath(found.source.name).name)[:1])


def _natural_order(labels: Labels) -> list[int]:
    """So that r2 comes before r10."""
    return [int(number) for number in re.findall(r"\d+", str(labels[0]))]


def _share_a_time(groups: list[list[Found]], options: Options) -> bool:
    stamps = [
        {second for found in group for second in read_stamps(found, options.input_step).seconds}
        for group in groups
    ]
    return len(set.union(*stamps)) < sum(map(len, stamps))


def _require_one_ensemble(groups: dict[Labels, list[Found]]) -> None:
    labels = [label for own in groups for label in own]
    if len(set(labels)) < len(labels):
        raise GridsolarError("The inputs hold sets of members that overlap. Give each member once.")
    for key in _SIMULATION_ATTRIBUTES:
        stated = {
            " and ".join(sorted({str(found.source.dataset.attrs.get(key)) for found in group}))
            for group in groups.values()
        }
        if len(stated) > 1:
            raise GridsolarError(
                f"The inputs are not members of one ensemble: their {key} differs "
                f"({'; '.join(sorted(stated))}). Run them apart."
            )


def _roles_of(labels: Labels, roles: Roles, labels_of: Callable[[Found], Labels]) -> Roles:
    """One member's variables. Those that are of no member serve all."""
    own = {}
    for role, variables in roles.items():
        own[role] = [found for found in variables if labels_of(found) in (labels, ())]
        if not own[role]:
            raise GridsolarError(
                f"The member {labels[0]} lacks {variables[0].name}. Add it, or leave it out of all."
            )
    return own


def _are_alike(one: xr.Dataset, other: xr.Dataset) -> bool:
    def form(grid: xr.Dataset) -> tuple[Any, ...]:
        sizes = {dim: n for dim, n in grid.sizes.items() if dim not in ("time", *MEMBER_NAMES)}
        return sizes, grid.attrs["gridsolar_step"], type(grid["time"].values[0])

    return form(one) == form(other) and all(
        np.allclose(one[axis], other[axis], rtol=0, atol=SAME_PLACE, equal_nan=True)
        for axis in ("lat", "lon")
    )
