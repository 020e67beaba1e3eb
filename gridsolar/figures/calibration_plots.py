"""Pictures of a calibration: the fit, the errors at stations left out, and the field."""

import textwrap
from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gridsolar.figures.atlas_charts import DIFFUSE, draw_diagonal, style_axes
from gridsolar.figures.map_pages import grid_map
from gridsolar.figures.maps.canvas import Canvas, Marks
from gridsolar.figures.maps.cities import Spot
from gridsolar.figures.maps.colours import Scale
from gridsolar.figures.maps.view import View
from gridsolar.figures.maps.window import KM_PER_DEGREE, Window, middles
from gridsolar.figures.page_layout import INK, Heading, Page
from gridsolar.models.calibrated import Correction
from gridsolar.models.model import Model
from gridsolar.periods import MONTHS
from gridsolar.regions.longitudes import narrowest_span

_FITTED = "#d55e00"
_MOST_STATIONS = 30
_MOST_LETTERS = 22  # of a station's name
_SHOWN_REACH = 0.4  # the share of the field's reach that is mapped beyond the stations
_FIELD_CELLS = 240  # along each side


def figures(model: Model, rows: pd.DataFrame) -> Iterator[tuple[str, Figure]]:
    """The pictures that the calibration has data for, with a name for each.

    `rows` has station, month, K and S, and in W m-2 `measured`, the `basis` that it is a part of,
    the model's `fitted` value, and the `held_out` estimate of a model that had not seen the row.
    """
    yield "fit", _fit(model, rows)
    if "held_out" in rows and rows["held_out"].notna().any():
        yield "held_out", _held_out(model, rows.dropna(subset="held_out"))
    if model.correction:
        yield "field", _field(model, model.correction, rows)


def _fit(model: Model, rows: pd.DataFrame) -> Page:
    if model.kind == "global":
        x, x_label, y_label = rows["S"], "Sunshine over day length, S", "Clearness index, H/H0"
    else:
        x, x_label, y_label = rows["K"], "Clearness index, K", "Diffuse fraction, D/H"
    count = rows["station"].nunique()
    stations = "1 station" if count == 1 else f"{count} stations"
    subtitle = f"{len(rows):,} values at {stations}, all used in the fit"
    formula = f"{model.predicts} = {model.formula}"
    if model.correction:
        formula += ", with the field"
    page = Page(Heading(f"The fit of {model.id}", subtitle, [formula]), width=8.6, height=4.3)

    measured = rows["measured"] / rows["basis"]
    fitted = rows["fitted"] / rows["basis"]
    top = 1.08 * max(measured.max(), fitted.max())
    dots = _dots(len(rows))
    smaller_dots = dots | {"s": dots["s"] / 2}

    curve = page.panel(left=0.6, bottom=0.6, width=3.9, height=3.4)
    curve.scatter(x, measured, color=DIFFUSE, label="Measured", **dots)
    curve.scatter(x, fitted, color=_FITTED, label="Fitted", **smaller_dots)
    key = curve.legend(
        loc="lower left", bbox_to_anchor=(0, 0.98), ncols=2, frameon=False, fontsize=9
    )
    for handle in filter(None, key.legend_handles):
        handle.set(alpha=1, sizes=[20])
    curve.set_ylim(0, top)
    style_axes(curve, x_label, y_label)

    pairs = page.panel(left=5.2, bottom=0.6, width=3.4, height=3.4)
    pairs.scatter(measured, fitted, color=DIFFUSE, **dots)
    draw_diagonal(pairs, top)
    style_axes(pairs, f"Measured {model.predicts}", f"Fitted {model.predicts}")
    return page


def _held_out(model: Model, rows: pd.DataFrame) -> Page:
    station_mean = rows.groupby("station")["measured"].transform("mean")
    errors = 100 * (rows["held_out"] - rows["measured"]) / station_mean
    bias = errors.groupby(rows["station"]).mean()
    rmse = np.sqrt((errors**2).groupby(rows["station"]).mean())
    scores = pd.DataFrame({"bias": bias, "rmse": rmse})
    worst = scores.sort_values("rmse").tail(_MOST_STATIONS)

    notes = ["Errors are estimate less measurement, in per cent of each station's mean."]
    if len(worst) < len(scores):
        notes.append(f"The {len(worst)} largest errors of {len(scores)} stations.")
    heading = Heading(f"Errors of {model.id} on data left out", str(model.held_out or ""), notes)
    page = Page(heading, width=8.6, height=6.1)

    pairs = page.panel(left=0.6, bottom=2.7, width=3.3, height=3.3)
    pairs.scatter(rows["measured"], rows["held_out"], color=DIFFUSE, **_dots(len(rows)))
    draw_diagonal(pairs, top=1.05 * rows[["measured", "held_out"]].max(axis=None))
    style_axes(pairs, f"Measured {model.kind} (W m⁻²)", "Estimated (W m⁻²)")

    _draw_months(page.panel(left=0.6, bottom=0.6, width=3.3, height=1.45), errors, rows["month"])
    height = min(0.4 * len(worst) + 0.2, 5.2)  # the bars hang from the top of the page
    _draw_stations(page.panel(left=5.6, bottom=5.8 - height, width=3.0, height=height), worst)
    return page


def _draw_months(axes: Axes, errors: pd.Series, months: pd.Series) -> None:
    by_month = errors.groupby(months)
    bias = by_month.mean()
    axes.vlines(bias.index, by_month.quantile(0.1), by_month.quantile(0.9), DIFFUSE)
    axes.plot(bias, "o", color=_FITTED, markersize=4)
    axes.axhline(0, color=INK, linewidth=0.8)
    axes.set_xticks(range(1, len(MONTHS) + 1), [month[0] for month in MONTHS])
    style_axes(axes, "Each month's bias, and 80 % of its errors", "Error (%)")


def _draw_stations(axes: Axes, scores: pd.DataFrame) -> None:
    y = np.arange(len(scores))
    axes.barh(y, scores["rmse"], height=0.6, color=DIFFUSE, alpha=0.6, label="RMSE")
    axes.plot(scores["bias"], y, "o", color=_FITTED, markersize=4, label="Bias")
    axes.axvline(0, color=INK, linewidth=0.8)
    names = [textwrap.shorten(str(name), _MOST_LETTERS, placeholder="…") for name in scores.index]
    axes.set_yticks(y, names, parse_math=False)
    axes.legend(
        loc="lower left", bbox_to_anchor=(0, 1), borderpad=0, ncols=2, frameon=False, fontsize=9
    )
    style_axes(axes, "Error (%)", "")


def _field_axes(field: Correction) -> tuple[np.ndarray, np.ndarray]:
    """The latitudes and longitudes of a grid round the stations."""
    lat, lon = np.array(field.lat), np.array(field.lon)
    reach = _SHOWN_REACH * field.reach_km / KM_PER_DEGREE
    west, east = narrowest_span(lon, lon)
    window = Window(west, max(lat.min() - reach, -90), east, min(lat.max() + reach, 90))
    wider = min(reach * window.stretch, (360 - window.width) / 2)
    return (
        middles(window.south, window.north, _FIELD_CELLS),
        middles(west - wider, east + wider, _FIELD_CELLS),
    )


def _field(model: Model, field: Correction, rows: pd.DataFrame) -> Page:
    """The year's mean field, as the change that it makes to the stations' mean fraction.

    The field multiplies the odds of a fraction f by r, which makes it f r / (1 - f + f r).
    """
    y, x = _field_axes(field)
    whole_year = np.zeros(1, int)  # month 0
    (odds,) = field.factors(whole_year, *np.meshgrid(y, x, indexing="ij"))
    usual = rows["measured"].sum() / rows["basis"].sum()
    change = 100 * (odds / (1 - usual + usual * odds) - 1)

    canvas = Canvas.of(xr.Dataset(coords={"lat": y, "lon": x}), None, np.ones(change.shape, bool))
    places = rows.dropna(subset=["lat", "lon"]).drop_duplicates("station")
    stations = [Spot(str(place.station), place.lat, place.lon) for place in places.itertuples()]
    canvas.marks = Marks(stations=stations)
    view = View.of(canvas)
    notes = [
        f"For a fraction of {usual:.2f}. Each month has its own field, which ends "
        f"{field.reach_km:,.0f} km from a station.",
        "Borders: Natural Earth. Cities: GeoNames (CC BY 4.0).",
    ]
    heading = Heading(f"The correction field of {model.id}", "Mean of the twelve months", notes)
    label = f"Change in {model.kind} radiation (%)"
    scale = Scale.about_zero(change, least_reach=1)  # less than 1 % is no correction to show
    return grid_map(view, view.take(change), scale, label, heading)


def _dots(count: int) -> dict:
    """The more dots there are, the smaller and fainter."""
    if count < 300:
        return {"s": 16, "alpha": 0.8, "linewidths": 0}
    if count < 5000:
        return {"s": 7, "alpha": 0.45, "linewidths": 0}
    return {"s": 2, "alpha": 0.2, "linewidths": 0}
