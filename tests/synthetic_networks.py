"""Synthetic networks of stations under a known sky."""

import numpy as np
import pandas as pd
import synthetic

GHI, SUNSHINE = "ghi (W/m2)", "sunshine (h)"
SEA = (20.0, -45.0)  # the south-west corner of a network that altitude cannot touch


def clearness(lat, lon, month):
    """A slope across the network, and a season."""
    return 0.55 + 0.01 * (lat - SEA[0]) + 0.05 * np.cos(2 * np.pi * month / 12) + 0 * lon


def monthly_sky(lat, month):
    """H0 and day length for rows of a common year."""
    days = pd.date_range("2021-01-01", "2021-12-31")
    of_month = days.month.values == np.asarray(month)[:, None]
    by_day = synthetic.sky(days.day_of_year.values, np.asarray(lat)[:, None])
    return [(values * of_month).sum(axis=1) / of_month.sum(axis=1) for values in by_day]


def network(side=4, years=None, corner=SEA, sky=clearness, noise=0.0, seed=0):
    """Normals, or the months of some years, on a square of stations about 1° apart.

    Sunshine follows K = 0.15 + 0.7 S. `noise` is each instrument's own relative error.
    """
    random = np.random.default_rng(seed)
    places = np.indices((side, side)).reshape(2, -1).T + random.uniform(-0.2, 0.2, (side**2, 2))
    rows = pd.DataFrame(places + corner, columns=["lat", "lon"]).round(3)
    rows["station"] = [f"synthetic {number}" for number in rows.index]
    rows["gain"] = random.normal(1, noise, len(rows))
    if years:
        rows = rows.merge(pd.DataFrame({"year": years}), how="cross")
    rows = rows.merge(pd.DataFrame({"month": range(1, 13)}), how="cross")
    h0, day_length = monthly_sky(rows.lat, rows.month)
    k = sky(rows.lat, rows.lon, rows.month)
    rows[GHI] = k * h0 * rows.pop("gain")
    rows[SUNSHINE] = (k - 0.15) / 0.7 * day_length
    return rows


def stations_in(grid, gain):
    """A station on each cell of a grid of `rsds`, which reads `gain` times as much."""
    rows = (gain * grid.rsds).to_dataframe(GHI).reset_index().rename(columns={"time": "date"})
    return rows.assign(station="synthetic " + rows.lat.astype(str) + " " + rows.lon.astype(str))
