"""A synthetic sky, written out under random conventions and read back.

scripts/time_trial.py also runs this module against earlier releases.
"""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from synthetic import dataset, sky

import gridsolar as gs

TICK, HOUR, DAY = 300, 3600, 86400
# Latitudes, the range of a day's share of clear-sky light, and how much afternoons cloud over.
CLIMATES = {
    "desert": ((15, 35), (0.85, 1.0), 0.0),
    "cloudy": ((45, 62), (0.12, 0.7), 0.1),
    "polar": ((62, 85), (0.3, 1.0), 0.2),
    "equatorial": ((0, 8), (0.4, 0.95), 0.4),
    "monsoon": ((10, 28), (0.15, 0.95), 0.5),
}


def light(rng, climate, start, days, lat, lon):
    """W m-2 every five minutes, from ``start`` in seconds: Haurwitz's clear sky, and clouds."""
    _, (dull, fine), lopsided = CLIMATES[climate]
    seconds = start + TICK * np.arange(days * DAY // TICK + 1)
    b = (2 * np.pi * (seconds / DAY % 365.2425) / 365.2425)[:, None, None]
    # Spencer (1971).
    dec = 0.006918 - 0.399912 * np.cos(b) + 0.070257 * np.sin(b) - 0.006758 * np.cos(2 * b)
    lead = 0.001868 * np.cos(b) - 0.032077 * np.sin(b) - 0.014615 * np.cos(2 * b)
    angle = 2 * np.pi * (seconds % DAY / DAY - 0.5)[:, None, None] + np.radians(lon)
    angle, phi = angle + lead - 0.040849 * np.sin(2 * b), np.radians(lat)[:, None]
    height = np.sin(phi) * np.sin(dec) + np.cos(phi) * np.cos(dec) * np.cos(angle)
    clear = 1098 * height.clip(0) * np.exp(-0.057 / height.clip(1e-3))
    clear += rng.choice([0, 8]) * (1 + height / 0.1).clip(0, 1) ** 2  # twilight

    def weather(every, low, high):
        knots = np.arange(start, seconds[-1] + 2 * every, every)
        return np.interp(seconds, knots, rng.uniform(low, high, len(knots)))[:, None, None]

    share = weather(DAY, dull, fine) * (1 + (fine - dull) * weather(HOUR, -0.5, 0.5))
    share = share * (1 - lopsided * np.sin(angle).clip(0)) * rng.uniform(0.9, 1, clear.shape[1:])
    return clear * share.clip(max=1.05)


@dataclass(eq=False)
class Case:
    data: xr.Dataset
    options: dict
    start: np.ndarray  # of each true period, in seconds
    end: np.ndarray
    means: np.ndarray
    full: bool  # its metadata are complete and true, and no option is wrong
    about: dict
    first: int = 0  # for finer steps, the first midnight and the true daily means
    days: np.ndarray | None = None


def place(rng, climate=None):
    climate = climate or str(rng.choice(list(CLIMATES)))
    lat = rng.choice([-1, 1]) * rng.uniform(*CLIMATES[climate][0]) + np.array([0, 0.5])
    return climate, lat, rng.uniform(-179, 178) + np.array([0, 0.5])


def written(values, name, attrs, stamps, bounds, zone, lat, lon):
    about = {"units": f"seconds since 1970-01-01 00:00:00 {zone:+03d}:00"}
    data = dataset(xr.Variable("time", stamps, about), lat, lon, **{name: (values, attrs)})
    if bounds is not None:
        data["time_bnds"] = ("time", "nv"), np.stack(bounds, axis=1)
        data.time.attrs["bounds"] = "time_bnds"
    return data


def within_days(rng):
    climate, lat, lon = place(rng)
    full, days = rng.random() < 0.35, int(rng.choice([2, 5, 15]))
    kind = str(rng.choice(["instant", "mean", "total"]))
    span = int(rng.choice([1800, HOUR, HOUR, 3 * HOUR, *[6 * HOUR] * (kind != "instant")]))
    first = int(rng.integers(11000, 20000)) * DAY
    fine = light(rng, climate, first, days, lat, lon)
    start = first + np.arange(0, days * DAY, span)
    end = start + span
    means = ((fine[1:] + fine[:-1]) / 2).reshape(len(start), -1, 2, 2).mean(axis=1)
    cycle = 0 if kind == "instant" else int(rng.choice([0, 0, 0, 0, 6, 12, 24, 24 * days])) * HOUR
    cycle *= cycle > span
    stamp = "end" if cycle else str(rng.choice(["start", "middle", "end"]))
    stamps = {"start": start, "middle": start + span // 2, "end": end}[stamp]
    since, values = start, means * span
    if cycle:
        since = first + (start - first) // cycle * cycle
        values = values.reshape(-1, cycle // span, 2, 2).cumsum(axis=1).reshape(means.shape)
    if kind == "mean":
        values = values / (end - since)[:, None, None]
    if kind == "instant":
        values = means = fine[: -1 : span // TICK]
        stamp, stamps, start, end = "middle", start, start - span // 2, start + span // 2

    def fate():
        return "true" if full else rng.choice(["true", "dropped", "dropped", "stale"])

    clock = round(lon[0] / 15) * int(rng.random() < 0.25 and not cycle)
    methods = {"instant": "point", "mean": "mean", "total": "sum"}
    attrs = {"units": "J m-2" if kind == "total" else "W m-2"}
    about = {"method": fate(), "bounds": fate(), "zone": fate()}
    if about["method"] != "dropped":
        stale = rng.choice(list(methods.values()))
        attrs["cell_methods"] = f"time: {methods[kind] if about['method'] == 'true' else stale}"
    bounds = None
    if about["bounds"] == "true" and kind != "instant":
        bounds = since + clock * HOUR, end + clock * HOUR
    elif about["bounds"] == "stale" and span > HOUR:  # averaged from hours, as xarray leaves them
        bounds = tuple((start + end + side * HOUR) // 2 + clock * HOUR for side in (-1, 1))
    elif about["bounds"] == "stale":  # made up from the stamps
        bounds = stamps + clock * HOUR, stamps + span + clock * HOUR
    name = "ghi" if full else rng.choice(["ghi", "ghi", "ssrd" if kind == "total" else "SWGDN"])
    zone = clock * (about["zone"] == "true")
    data = written(values, str(name), attrs, stamps + clock * HOUR, bounds, zone, lat, lon)
    options = {"step": "native"} if rng.random() < 0.5 else {}
    if clock and about["zone"] == "stale":
        options["clock_offset"] = clock
    if not full and rng.random() < 0.15:
        options["stamp"] = str(rng.choice(["start", "middle", "end"]))
    if not full and span == HOUR and not cycle and rng.random() < 0.2:
        about["thinned"] = True
        data, start, end, means = (
            data.isel(time=slice(2, None, 3)),
            start[2::3],
            end[2::3],
            means[2::3],
        )
    about |= {"climate": climate, "days": days, "kind": kind, "span": span, "stamp": stamp}
    daily = ((fine[1:] + fine[:-1]) / 2).reshape(days, -1, 2, 2).mean(axis=1)
    about |= {"cycle": cycle, "clock": clock}
    return Case(data, options, start, end, means, full, about, first, daily)


def means_between(rng, climate, edges, lat):
    """The starts, ends and mean W m-2 of periods of whole days, with a wet and a dry season."""
    days = pd.date_range(edges[0], edges[-1], inclusive="left")
    dull, fine = CLIMATES[climate][1]
    season = np.cos(2 * np.pi * (days.day_of_year.values / 365 - rng.random()))
    share = 0.5 + rng.uniform(0, 0.3) * season + rng.uniform(-0.2, 0.2, len(days))
    clearness = 0.76 * (dull + (fine - dull) * share)[:, None, None] * np.ones((2, 2))
    daily = clearness * sky(days.day_of_year.values[:, None, None], lat[:, None])[0]
    seconds = edges.values.astype("M8[s]").astype(int)
    start, end, lengths = seconds[:-1], seconds[1:], np.diff(seconds)[:, None, None]
    means = np.add.reduceat(daily, (start - start[0]) // DAY) * DAY / lengths
    return start, end, means


def of_dates(rng):
    climate, lat, lon = place(rng)
    full = rng.random() < 0.35
    freq = str(rng.choice(["D", "MS", "MS", "YS", "one month", *["7D", "QS"] * (not full)]))
    month = 1 if freq in ("YS", "QS") or rng.random() < 0.6 else rng.integers(1, 13)
    count = {"D": 40, "MS": int(rng.choice([12, 24])), "one month": 37}.get(freq, 4)
    first = f"{rng.integers(1990, 2020)}-{month:02d}-01"
    edges = pd.date_range(first, periods=count + 1, freq=freq.replace("one month", "MS"))
    start, end, means = means_between(rng, climate, edges, lat)
    lengths = (end - start)[:, None, None]
    if freq == "one month":
        start, end, means, lengths = start[::12], end[::12], means[::12], lengths[::12]
    units, method, factor = [
        ("W m-2", "mean", 1),
        ("J m-2", "sum", lengths),
        ("J m-2", "sum within days time: mean over days", DAY),
        ("kWh m-2 day-1", "mean", 0.024),
    ][rng.integers(4)]
    stamp = str(rng.choice(["start", "start", "middle", "end"]))
    stamps = {"start": start, "middle": (start + end) // 2, "end": end}[stamp]
    fate = "true" if full else rng.choice(["true", "dropped", "dropped", "stale"])
    averaged = (start + end - DAY) // 2, (start + end + DAY) // 2
    bounds = {"true": (start, end), "dropped": None, "stale": averaged}[fate]
    attrs = {"units": units} | (
        {"cell_methods": f"time: {method}"} if full or rng.random() < 0.5 else {}
    )
    zone = round(lon[0] / 15) * (rng.random() < 0.3)
    data = written(means * factor, "ghi", attrs, stamps, bounds, zone, lat, lon)
    if not full and rng.random() < 0.3:
        data.attrs["frequency"] = "day"
    about = {"climate": climate, "freq": freq, "stamp": stamp, "bounds": fate, "month": month}
    return Case(data, {}, start, end, means, full, about | attrs | data.attrs)


def any_case(seed):
    rng = np.random.default_rng(seed)
    return (within_days if rng.random() < 0.7 else of_dates)(rng)


@dataclass
class Answer:
    warnings: list
    error: str = ""
    bounds: np.ndarray | None = None  # in seconds
    values: np.ndarray | None = None  # W m-2, or per cent of sunshine


def read(case):
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            grid = gs.open_grid(case.data, **case.options)
        except (gs.GridsolarError, TypeError) as error:  # an older release may lack a keyword
            return Answer([], str(error))
    told = [str(w.message) for w in caught if issubclass(w.category, gs.GridsolarWarning)]
    values = grid.ghi.values if "ghi" in grid else 100 * grid.sunshine_fraction.values
    return Answer(told, "", grid.time_bnds.values.astype("M8[s]").astype(int), values)


def is_right(case, answer):
    """Whether each period is a true one, to within 15 minutes, and each value true to 2 %.

    Days made from finer steps may miss by 3 %, and also by what the steps themselves leave out.
    """
    start, end = answer.bounds.T
    got, expected, allowance = answer.values, case.means, 0
    if case.days is not None and end[0] - start[0] == DAY:
        day = np.clip((start - case.first) // DAY, 0, len(case.days) - 1)
        expected = case.days[day]
        sampled = case.means.reshape(len(case.days), -1, 2, 2).mean(axis=1)[day]
        allowance = 0.01 * expected + np.abs(sampled - expected)
    elif len(start) != len(case.start):
        return False
    else:
        late = np.abs(start + end - case.start - case.end).max() / 2
        days_differ = np.abs((end - start) - (case.end - case.start)).max() >= DAY
        if days_differ or (got.any() and late > 900):
            return False
    seen = np.isfinite(got)
    close = np.abs(got - expected) <= 0.02 * expected + allowance + 0.5
    return seen.mean() >= 0.3 and close[seen].all()


def outcome(case, answer):
    """One of "stopped", "right" and "wrong", the last two perhaps ", with a warning"."""
    if answer.error:
        return "stopped"
    result = "right" if is_right(case, answer) else "wrong"
    return f"{result}, with a warning" if answer.warnings else result
