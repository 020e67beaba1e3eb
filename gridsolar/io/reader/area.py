"""The cells that the user asks for: those of an area, or those at some sites."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from gridsolar.io.reader.file_variable import Piece
from gridsolar.io.reader.options import Options
from gridsolar.io.reader.space.layout import read_layout
from gridsolar.io.reader.space.window import Window, cropped, whole
from gridsolar.io.reader.stack import SPREAD
from gridsolar.io.reader.time.decode_axis import read_stamps
from gridsolar.io.reader.time.selection import steps_between
from gridsolar.io.reader.variables import Found, Roles

if TYPE_CHECKING:
    from gridsolar.regions.region import Region


def area_of(first: Found, options: Options, attrs: dict[str, Any]) -> Window:
    """Every cell, or those of the area in the options, which is then recorded in ``attrs``."""
    window = whole(read_layout(first, read_stamps(first, options.input_step).dim))
    if all(area is None for area in (options.country, options.region, options.bbox)):
        return window
    from gridsolar.regions.region import Region, resolve

    if region := resolve(options.country, options.region, options.bbox, options.strict):
        window = cropped(window, region, first.source.name)
        if earlier := Region.stored(attrs):
            region = _in_both(earlier, region)
        for key in ("gridsolar_country", "gridsolar_region_wkt"):
            attrs.pop(key, None)
        attrs |= region.attrs()
    return window


def sites_in(area: Window, roles: Roles, options: Options) -> Window:
    from gridsolar.io.reader.space.sites import at_sites
    from gridsolar.io.tables.sites import read_sites

    quantities, known = list(roles.values()), dict[int, bool]()

    def has_data(cells: np.ndarray) -> np.ndarray:
        new = np.array([cell for cell in np.unique(cells) if cell not in known], int)
        known.update(zip(new, _has_data(area, quantities, options, new), strict=True))
        return np.array([known[cell] for cell in cells], bool)

    first, *_ = quantities[0]
    return at_sites(area, read_sites(options.sites, options.strict), has_data, first.source.name)


def _in_both(earlier: Region, region: Region) -> Region:
    """The area of a crop of an output that was cropped before."""
    from gridsolar.regions.longitudes import polygons_of

    common = polygons_of(earlier.geometry.intersection(region.geometry))
    for area in (region, earlier):
        if common.is_empty or common.area > 0.9999 * area.geometry.area:
            return area
    return replace(
        region, name=f"{earlier.name} within {region.name}", geometry=common, country=None
    )


def _has_data(
    window: Window, quantities: list[list[Found]], options: Options, cells: np.ndarray
) -> np.ndarray:
    """Whether each of the window's cells is in its region and has a value of every quantity.

    It is judged from a few steps, and no chunk is read but those of these cells.
    """
    present = np.ones(len(cells), bool)
    if "region_mask" in window.coords:
        present &= window.coords["region_mask"].values.flat[cells] == 1
    for found in quantities:
        unseen = np.flatnonzero(present)
        for share in SPREAD:
            if not len(unseen):
                break
            file, within = divmod(share * len(found), 1)
            values = _values(window.at(cells[unseen], {}), found[int(file)], within, options)
            unseen = unseen[np.isnan(values).reshape(-1, len(unseen)).all(axis=0)]
        present[unseen] = False
    return present


def _values(points: Window, found: Found, share: float, options: Options) -> np.ndarray:
    stamps = read_stamps(found, options.input_step)
    layout = read_layout(found, stamps.dim)
    if (index := points.index_in(layout)) is None:  # another grid, which is dealt with later
        return np.zeros(points.shape)
    piece = Piece.of(found, stamps.dim, layout, index)
    steps = np.arange(piece.steps)
    if piece.is_remote:  # only what the run will fetch anyway
        steps = steps_between(stamps.seconds, options.start, options.end, stamps.calendar)
    step = steps[[int(share * len(steps))]]
    return np.asarray(piece.read(step, tuple(map(np.arange, points.shape))))
