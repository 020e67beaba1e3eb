"""Area-weighted statistics of the nation, its zones and its sites."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.atlas.climatology import (
    KWH_PER_WATT_DAY,
    OUTSIDE_RANGE,
    month_lengths,
    p90,
    whole_name,
)
from gridsolar.atlas.sums.areas import Areas, Place, Totals, ratio
from gridsolar.atlas.sums.batches import DOUBTFUL
from gridsolar.atlas.sums.tally import COMPONENTS, Tally
from gridsolar.kernels.flags import MEANINGS, MISSING, WITH_TERRAIN
from gridsolar.periods import MONTHS

Columns = dict[str, Any]

# These come last, so that the columns of the first release keep their positions.
_LAST_COLUMNS = ("dni", "gti", "tilt", OUTSIDE_RANGE)
_FLUXES = (*COMPONENTS, "dhi_lower", "dhi_upper")
_MEANS = (*_FLUXES, "dni", "gti")
_AREA_ROUNDING = 5e-4  # by which cells and the border that they fill can differ
_SAME_AREA = 0.99  # a year counts for an area only if it has data on this share of the usual cells


def make_tables(
    atlas: xr.Dataset, tally: Tally, groups: dict[str, list[Place]]
) -> dict[str, pd.DataFrame]:
    """Tables by file name. The groups' places are the tally's areas, in the same order."""
    days, whole = month_lengths(tally.months), whole_name(tally.months)
    suffix, km2 = f"_{whole}", np.array([place.km2 for place in tally.areas.places])
    names = [name + end for name in _MEANS for end in ("", suffix)]
    names += ["tilt", OUTSIDE_RANGE]
    totals = _totals(atlas, [name for name in names if name in atlas], tally.areas)
    periods = [
        _means({x: totals[x][n] for x in _MEANS if x in atlas}, km2, MONTHS[month - 1], days[n])
        for n, month in enumerate(atlas["month"].values)
    ]
    of_whole = {name: totals[name + suffix][0] for name in _MEANS if name in atlas}
    periods.append(overall := _means(of_whole, km2, whole.title(), days.sum()))
    years = _years(tally, km2) if "years" in atlas else []
    if years:
        overall |= _variability(overall, years, "dhi_annual_p90" in atlas)
    if "tilt" in atlas:
        overall["tilt_degrees"] = totals["tilt"][0].mean
    if OUTSIDE_RANGE in atlas:
        overall[OUTSIDE_RANGE] = totals[OUTSIDE_RANGE][0].mean

    tables, first = {}, 0
    for kind, places in ((kind, places) for kind, places in groups.items() if places):
        labels = pd.DataFrame([place.labels for place in places], first + np.arange(len(places)))
        if years:
            tables[f"{kind}_years"] = _by_place(labels, years)
        table = _by_place(labels, periods)
        tables[kind] = table[sorted(table, key=lambda name: name.startswith(_LAST_COLUMNS))]
        first += len(places)
    if groups["sites"] and "gridsolar_climatology" not in atlas.attrs:
        tables["sites_series"] = _site_series(tally, groups["sites"])
    if tally.has_flags:
        meanings = WITH_TERRAIN if "gridsolar_terrain" in atlas.attrs else MEANINGS
        tables["quality"] = _flag_shares(tally, meanings)
    return tables


def _totals(atlas: xr.Dataset, names: list[str], areas: Areas) -> dict[str, dict[int, Totals]]:
    """The places' totals of each map in each of the variables."""
    totals: dict[str, dict[int, Totals]] = {name: defaultdict(areas.totals) for name in names}
    for shelf in areas.shelves:
        weights = areas.weights(shelf)
        for name in names:
            maps = atlas.variables[name][..., *shelf.tile].values.reshape(-1, *shelf.shape)
            for number, field in enumerate(maps):
                totals[name][number].add(field, weights)
    return totals


def _means(totals: dict[str, Totals], km2: np.ndarray, period: str, days: float) -> Columns:
    """One period's columns."""
    means = {name: total.mean for name, total in totals.items()}
    least, greatest = totals["dhi"].extremes
    return {
        "period": period,
        "days": days,
        "covered_share": np.minimum(totals["dhi"].km2 / km2, 1),
        **{f"{name}_w_m2": mean for name, mean in means.items()},
        "diffuse_fraction": ratio(means["dhi"], means["ghi"]),
        **{f"{name}_kwh_m2": mean * days * KWH_PER_WATT_DAY for name, mean in means.items()},
        "dhi_min_w_m2": least,
        "dhi_max_w_m2": greatest,
    }


def _years(tally: Tally, km2: np.ndarray) -> list[Columns]:
    """The places' means in each whole calendar year."""
    years = []
    for year, totals in sorted(tally.yearly.items()):
        means = {f"{name}_w_m2": t.mean for name, t in zip(COMPONENTS, totals, strict=True)}
        years.append({"year": year, "covered_share": np.minimum(totals[0].km2 / km2, 1), **means})
    return years


def _variability(annual: Columns, years: list[Columns], with_p90: bool) -> Columns:
    """From each area's own yearly means, which vary less than those of its cells do."""
    counts = np.array([y["covered_share"] > _SAME_AREA * annual["covered_share"] for y in years])
    columns = {"years": counts.sum(axis=0)}
    for name in COMPONENTS:
        means = pd.DataFrame(np.where(counts, [year[f"{name}_w_m2"] for year in years], np.nan))
        std = means.std().to_numpy() * annual["days"] * KWH_PER_WATT_DAY
        columns[f"{name}_std_kwh_m2"] = std
        if with_p90:
            columns[f"{name}_p90_kwh_m2"] = p90(annual[f"{name}_kwh_m2"], std, columns["years"])
    return columns


def _by_place(labels: pd.DataFrame, periods: list[Columns]) -> pd.DataFrame:
    """Each place's rows together, in the order of the periods. The index numbers the places."""
    rows = pd.concat(labels.join(pd.DataFrame(columns)) for columns in periods)
    return rows.sort_index(kind="stable").reset_index(drop=True)


def _site_series(tally: Tally, sites: list[Place]) -> pd.DataFrame:
    """Every day or month at every site. The sites come first among the tally's series."""
    stamps = pd.DataFrame({"time": list(map(tally.periods.label, range(len(tally.periods))))})
    values = {name: series[:, : len(sites)].T.ravel() for name, series in tally.series.items()}
    values["bhi"] = values["ghi"] - values["dhi"]
    table = pd.DataFrame([site.labels for site in sites]).merge(stamps, how="cross")
    return table.assign(
        **{f"{name}_w_m2": values[name] for name in _FLUXES if name in values},
        diffuse_fraction=ratio(values["dhi"], values["ghi"]),
    )


def _flag_shares(tally: Tally, meanings: dict[int, str]) -> pd.DataFrame:
    """Shares go by area, and what lies off the grid is missing, as in `covered_share`."""
    km2 = tally.areas.places[0].km2
    off_grid = 1 - tally.areas.km2_on_grid[0] / km2
    off_grid *= off_grid > _AREA_ROUNDING
    rows = []
    for bits, meaning in (meanings | {DOUBTFUL: "any_doubtful"}).items():
        share = tally.flagged[bits].integral[0] / km2 + off_grid * bool(bits & MISSING)
        rows.append((meaning, tally.flags[bits], min(share, 1)))
    return pd.DataFrame(rows, columns=["flag", "count", "share"])
