"""The numbers behind the page's maps, packed for scripts/data.js."""

import base64
from typing import Any

import numpy as np
import shapely
from isal import isal_zlib

from gridsolar.atlas.caveats import NOTABLE_OUTSIDE_RANGE
from gridsolar.atlas.climatology import KWH_PER_WATT_DAY, OUTSIDE_RANGE
from gridsolar.atlas.report.layers import Layer, Shown
from gridsolar.atlas.summary import Summary
from gridsolar.atlas.sums.tiles import values_at
from gridsolar.figures.maps import colours
from gridsolar.figures.maps.canvas import Panel
from gridsolar.figures.maps.cities import Spot
from gridsolar.figures.maps.labels import SYMBOLS
from gridsolar.figures.maps.view import Raster, View
from gridsolar.figures.maps.window import KM_PER_DEGREE, Window, rings
from gridsolar.figures.page_layout import INK
from gridsolar.periods import MONTHS
from gridsolar.regions.meshes import RegularMesh
from gridsolar.regions.region import Region

_MOST_POINTS = 250_000  # of all the zones' outlines
_PATH_STEPS = 20_000  # across a panel
_STEPS_PER_DEGREE = 100_000
_STEP = 0.1  # of W m-2, kWh m-2 or degrees of tilt
_ROUGH_STEP = 0.5  # under terrain, whose rough maps would make too large a page at that step
_SHARE_STEP = 0.001
_RELIEF_STEP = 0.02


def explorer_data(summary: Summary, layers: list[Layer], view: View) -> dict[str, Any]:
    """The periods are the rows of the national table: the months, and then all of them."""
    atlas, canvas, national = summary.atlas, summary.canvas, summary.tables["national"]
    mesh, marks = canvas.mesh, canvas.marks
    assert mesh is not None
    # Sites and stations keep their own cells, after the view's, even where those are a sample.
    own = np.array([spot.cell for spot in (*marks.sites, *marks.stations)], int)
    cells = np.append(view.cells, own.clip(0))
    numbers = np.where(own < 0, -1, view.cells.size + np.arange(own.size)).tolist()
    at = np.divmod(cells, mesh.lat.shape[1])

    variables = {name: name for name in ("ghi", "dhi", "dni", "gti") if name in atlas}
    variables |= {x.name: x.variable for x in layers if x.name in ("tilt", "dhi_std", "dhi_p90")}
    if summary.has_annual_interval:
        variables |= {name: f"{name}_annual" for name in ("dhi_lower", "dhi_upper")}
    step = _ROUGH_STEP if "gridsolar_terrain" in atlas.attrs else _STEP
    fields = {name: _field(values_at(atlas[key], cells), step) for name, key in variables.items()}
    if OUTSIDE_RANGE in atlas:
        fields[OUTSIDE_RANGE] = _field(values_at(atlas[OUTSIDE_RANGE], cells), _SHARE_STEP)
    if view.brightness is not None:
        fields["brightness"] = _field(np.append(view.brightness, np.ones(own.size)), _RELIEF_STEP)
    columns = {name.removesuffix("_w_m2").removesuffix("_degrees"): name for name in national}
    example = (*canvas.panels[0].cities, Spot("", mesh.lat[at][0], mesh.lon[at][0]))[0]
    return {
        "name": national["name"].iloc[0],
        "annual": summary.whole == "annual",
        "periods": [_period(summary, row) for row in national.itertuples()],
        "layers": [_layer(layer) for layer in layers],
        "fields": fields,
        "national": {
            name: [round(x, 4) if np.isfinite(x) else None for x in national[columns[name]]]
            for name in (*fields, "bhi", "diffuse_fraction")
            if name in columns
        },
        "lat": _packed(np.rint(mesh.lat[at] * _STEPS_PER_DEGREE), "<i4"),
        "lon": _packed(np.rint(((mesh.lon[at] + 180) % 360 - 180) * _STEPS_PER_DEGREE), "<i4"),
        "panels": [
            _panel(*pair, marks.zones) for pair in zip(canvas.panels, view.rasters, strict=True)
        ],
        "zones": [_zone(zone, number) for number, zone in enumerate(marks.zones)],
        "sites": [_spot(s) | {"cell": n} for s, n in zip(marks.sites, numbers, strict=False)],
        "stations": [
            _spot(s) | {"cell": n}
            for s, n in zip(marks.stations, numbers[len(marks.sites) :], strict=True)
        ],
        "curved": not isinstance(mesh, RegularMesh),
        "sampled": bool(view.cells.size < 0.9 * np.count_nonzero(canvas.shown)),
        "example": f"{example.lat:.2f}, {(example.lon + 180) % 360 - 180:.2f}",
        "palette": {
            **{"sea": colours.SEA, "land": colours.LAND, "noData": colours.NO_DATA},
            **{"border": colours.BORDER, "ink": INK, "station": SYMBOLS["stations"]["mfc"]},
        },
        "notableOutsideRange": NOTABLE_OUTSIDE_RANGE,
        "stepsPerDegree": _STEPS_PER_DEGREE,
        "kmPerDegree": KM_PER_DEGREE,
        "kwhPerWattDay": KWH_PER_WATT_DAY,
    }


def _period(summary: Summary, row: Any) -> dict[str, Any]:
    """From a row of the national table."""
    coverage = " ".join(summary.canvas.coverage_cautions(row.covered_share))
    period = {"name": row.period, "days": row.days, "coverage": coverage}
    if row.period in MONTHS:
        return period | {"words": row.period, "month": MONTHS.index(row.period) + 1}
    return period | {"words": summary.atlas.attrs["period"]}


def _layer(layer: Layer) -> dict[str, Any]:
    words = {"name": layer.name, "label": layer.label, "about": layer.about}
    monthly = layer.monthly and _scale(layer.monthly)
    return words | {"overall": _scale(layer.overall), "monthly": monthly}


def _scale(shown: Shown) -> dict[str, Any]:
    scale = shown.scale
    arrays = {"edges": scale.edges, "colours": scale.colours, "ticks": scale.ticks(7)}
    return {
        **{name: values.tolist() for name, values in arrays.items()},
        **{"below": scale.below, "above": scale.above},
        **{"unit": shown.unit, "factor": shown.factor, "digits": shown.digits},
    }


def _panel(panel: Panel, raster: Raster, zones: list[Region]) -> dict[str, Any]:
    window = panel.window
    areas = np.array([panel.beyond.cut(zone.geometry) for zone in zones], object)
    tolerance = 2 * _step(window)
    while shapely.get_num_coordinates(areas).sum() > max(_MOST_POINTS, 12 * len(zones)):
        areas, tolerance = shapely.simplify(areas, tolerance), 2 * tolerance
        if tolerance > 100 * _step(window):
            break
    return {
        "name": panel.name,
        "window": [float(side) for side in window],
        "stretch": window.stretch,
        "tallness": window.tallness,
        "mostZoom": max(8, raster.numbers.shape[1] / 8, len(zones) ** 0.5 / 2),
        "latEdges": raster.lat_edges.round(6).tolist(),
        "lonEdges": raster.lon_edges.round(6).tolist(),
        "numbers": _packed(raster.numbers, "<i4"),
        "step": _step(window),
        "land": _path(panel.countries, window),
        "outline": _path([shapely.simplify(panel.outline, _step(window))], window),
        "zones": [_path([area], window) for area in areas],
        "clips": panel.clips,
        "borders": panel.borders,
        "cities": [_spot(city) for city in panel.cities],
    }


def _zone(zone: Region, number: int) -> dict[str, Any]:
    point = zone.geometry.representative_point()
    return _spot(Spot(zone.name, point.y, point.x)) | {"zone": number}


def _spot(spot: Spot) -> dict[str, Any]:
    return {"name": spot.name, "lat": round(spot.lat, 5), "lon": round(spot.lon, 5)}


def _field(values: np.ndarray, step: float) -> dict[str, Any]:
    """Whole steps from 1 up, with 0 for a missing value."""
    steps = np.nan_to_num(np.rint(values / step).clip(0, 65534) + 1)
    return {"text": _packed(steps, "<u2"), "step": step}


def _packed(values: np.ndarray, dtype: str) -> str:
    """Differences between neighbours, a byte plane at a time, deflate to a third of the values."""
    flat = values.astype(dtype).ravel()
    planes = np.diff(flat, prepend=flat.dtype.type(0)).view("u1").reshape(-1, flat.itemsize).T
    return base64.b64encode(isal_zlib.compress(planes.tobytes(), 2)).decode()


def _step(window: Window) -> float:
    return float(window.east - window.west) / _PATH_STEPS


def _path(geometries: list[shapely.Geometry], window: Window) -> str:
    """An SVG path in whole steps east and south of the window's corner."""
    parts = []
    for ring in rings(geometries):
        points = np.rint((ring[:-1] - [window.west, window.north]) * [1, -1] / _step(window))
        moves = np.diff(points.astype(int), axis=0).ravel().tolist()
        parts.append(f"M{points[0, 0]:.0f} {points[0, 1]:.0f}l{' '.join(map(str, moves))}z")
    return "".join(parts).replace(" -", "-")
