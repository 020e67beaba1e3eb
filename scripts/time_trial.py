"""Read seeded, awkward time axes with earlier releases and with this code, and compare.

    git archive 93cbd6f --prefix=0.1/ | tar -x -C releases
    git archive 9e1b387 --prefix=0.2/ | tar -x -C releases
    python scripts/time_trial.py releases/0.1 releases/0.2 --stations hourly.csv

The station table has the columns station, lat, lon, time_start_utc and global_W_m2. Without it,
every sky is synthetic. Each version reads all the cases in one process of its own.
docs/time.md states the result.
"""

import argparse
import os
import pickle
import subprocess
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests"))

import known_sky  # noqa: E402
from known_sky import DAY, HOUR, Answer, Case  # noqa: E402
from synthetic import hours, sky  # noqa: E402

UNSEEN = 3_000_000  # the judge was tuned on lower seeds
WATTS, JOULES = {"units": "W m-2"}, {"units": "J m-2"}
DAYLIGHT = 60  # W m-2 of a clear sky, above which a station's hour must have been measured
SUNNY = 120  # W m-2, above which an hour counts as partly sunny
TROPICAL = ("equatorial", "monsoon")


@dataclass
class Hours:
    """True hourly means on 2 x 2 cells, for whole days from the second ``first``."""

    means: np.ndarray
    first: int
    lat: np.ndarray
    lon: np.ndarray


@dataclass
class Weather:
    """Draws true hours: half of them measured, if there are stations."""

    rng: np.random.Generator
    stations: list[pd.DataFrame]

    def hours(self, days: int) -> Hours:
        while self.stations and self.rng.random() < 0.5:
            if measured := self._measured(days):
                return measured
        climate, lat, lon = known_sky.place(self.rng)
        return self.synthetic(climate, int(self.rng.integers(11000, 18000)) * DAY, days, lat, lon)

    def synthetic(
        self, climate: str, first: int, days: int, lat: np.ndarray, lon: np.ndarray
    ) -> Hours:
        fine = known_sky.light(self.rng, climate, first, days, lat, lon)
        means = ((fine[1:] + fine[:-1]) / 2).reshape(24 * days, -1, 2, 2).mean(axis=1)
        return Hours(means, first, lat, lon)

    def _measured(self, days: int) -> Hours | None:
        rows = self.stations[self.rng.integers(len(self.stations))]
        start = rows.index[self.rng.integers(len(rows))].floor("D")
        lat, lon = rows.lat.iloc[0], rows.lon.iloc[0]
        clear = hours(days, start, [lat], [lon]).swd
        light = rows.global_W_m2.clip(0).reindex(clear.time).to_numpy()
        if not np.isfinite(light[clear.values.ravel() > DAYLIGHT]).all() or not (light > 0).any():
            return None
        means = np.nan_to_num(light)[:, None, None] * np.ones((2, 2))
        beside = np.array([0, 0.01])
        return Hours(means, int(start.timestamp()), lat + beside, lon + beside)


def as_case(
    rng: np.random.Generator,
    truth: Hours,
    *,
    span: int = 1,
    stamp: str = "start",
    name: str = "ghi",
    attrs: dict = WATTS,
    restart: int = 0,
    clock: int = 0,
    bounded: bool = False,
) -> Case:
    """The hours as a file of ``span`` hours a step. Half of the cases ask for daily means."""
    means = truth.means.reshape(-1, span, 2, 2).mean(axis=1)
    start = truth.first + span * HOUR * np.arange(len(means))
    end = start + span * HOUR
    values = means * (span * HOUR if attrs == JOULES else 1)
    if restart:
        values = values.reshape(-1, restart // span, 2, 2).cumsum(axis=1).reshape(means.shape)
    stamps = {"start": start, "middle": (start + end) // 2, "end": end}[stamp] + clock * HOUR
    bounds = (start, end) if bounded else None
    data = known_sky.written(values, name, attrs, stamps, bounds, 0, truth.lat, truth.lon)
    options = {"step": "native"} if rng.random() < 0.5 else {}
    days = truth.means.reshape(-1, 24, 2, 2).mean(axis=1)
    about = {"span": span, "stamp": stamp, "name": name, "restart": restart, "days": len(days)}
    return Case(data, options, start, end, means, False, about, truth.first + clock * HOUR, days)


def any_stamp(rng: np.random.Generator) -> str:
    return str(rng.choice(["start", "middle", "end"]))


def short_record(weather: Weather) -> Case:
    """A day or three of 3- or 6-hourly values, as ECMWF and climate models write them."""
    rng = weather.rng
    truth, span = weather.hours(int(rng.integers(1, 4))), int(rng.choice([3, 6]))
    if rng.random() < 0.5:
        restart = int(rng.choice([0, 12, 24]))
        return as_case(
            rng, truth, span=span, stamp="end", name="ssrd", attrs=JOULES, restart=restart
        )
    attrs = JOULES if rng.random() < 0.3 else WATTS | {"cell_methods": "time: mean"}
    bounded = rng.random() < 0.3
    return as_case(rng, truth, span=span, stamp=any_stamp(rng), attrs=attrs, bounded=bounded)


def coarser_era5(weather: Weather) -> Case:
    """ERA5's hourly totals at a step of three hours: added up, averaged or thinned."""
    rng = weather.rng
    truth = weather.hours(int(rng.choice([2, 5, 10])))
    how = str(rng.choice(["added", "averaged", "thinned"]))
    span = 1 if how == "thinned" else 3
    case = as_case(rng, truth, span=span, stamp="end", name="ssrd", attrs=JOULES)
    case.about["how"] = how
    if how == "averaged":
        case.data.ssrd[:] /= 3
    if how == "thinned":
        case.data = case.data.isel(time=slice(2, None, 3))
        case.start, case.end, case.means = case.start[2::3], case.end[2::3], case.means[2::3]
    return case


def plain_hours(weather: Weather) -> Case:
    rng = weather.rng
    truth = weather.hours(int(rng.choice([1, 2, 5])))
    if rng.random() < 0.5:
        return as_case(rng, truth, stamp=any_stamp(rng))
    restart = int(rng.choice([0, 24]))
    return as_case(rng, truth, stamp="end", name="ssrd", attrs=JOULES, restart=restart)


def light_at_night(weather: Weather) -> Case:
    """Made-up hours: constant, random, or weather on top of an offset."""
    rng, truth = weather.rng, weather.hours(3)
    level = 0.7 * truth.means.mean()
    made_up = [
        np.full_like(truth.means, level),
        rng.uniform(0, 2 * level, truth.means.shape),
        0.7 * truth.means + 40,
    ]
    truth.means = made_up[rng.integers(len(made_up))]
    case = as_case(rng, truth, bounded=rng.random() < 0.4)
    if rng.random() < 0.3:
        case.options["stamp"] = "start"
    return case


def local_clock(weather: Weather) -> Case:
    """Whole local days, with no word of the clock. The means of those days count as right."""
    truth = weather.hours(5)
    clock = round(truth.lon[0] / 15) or 1
    skipped = -clock % 24
    truth.means = truth.means[skipped : skipped + 4 * 24]
    truth.first += skipped * HOUR
    return as_case(weather.rng, truth, stamp=any_stamp(weather.rng), clock=clock)


def false_stamp(weather: Weather) -> Case:
    true, false = map(str, weather.rng.permutation(["start", "middle", "end"])[:2])
    case = as_case(weather.rng, weather.hours(4), stamp=true)
    case.options["stamp"] = false
    return case


def sunshine_alone(weather: Weather) -> Case:
    rng = weather.rng
    truth = weather.hours(int(rng.choice([2, 5, 10])))
    truth.means = ((truth.means - SUNNY) / (2 * SUNNY)).clip(0, 1)
    case = as_case(rng, truth, stamp=any_stamp(rng), name="sund", attrs={"units": "h"})
    assert case.days is not None
    day_of_year = (truth.first // DAY + np.arange(len(case.days))) % 365.2425 + 1
    _, day_length = sky(day_of_year[:, None, None], truth.lat[:, None])
    to_per_cent = 100 * 24 / day_length.clip(1e-9)  # of the day's length
    case.days = case.days * to_per_cent
    case.means = case.means * np.repeat(to_per_cent, 24, axis=0)
    return case


def polar_night(weather: Weather) -> Case:
    rng = weather.rng
    first = int(pd.Timestamp("2015-11-15").timestamp()) + int(rng.integers(70)) * DAY
    lat, lon = rng.uniform([66, -179], [82, 178])[:, None] + [0, 0.5]
    truth = weather.synthetic("polar", first, 4, lat, lon)
    if rng.random() < 0.5:
        return as_case(rng, truth, stamp=any_stamp(rng))
    restart = int(rng.choice([0, 24]))
    return as_case(rng, truth, stamp="end", name="ssrd", attrs=JOULES, restart=restart)


def dated(rng: np.random.Generator, edges: pd.DatetimeIndex, stride: int, climate: str) -> Case:
    """Every ``stride``-th of the means between the edges, stamped at their start."""
    _, lat, lon = known_sky.place(rng, climate)
    start, end, means = known_sky.means_between(rng, climate, edges, lat)
    start, end, means = start[::stride], end[::stride], means[::stride]
    data = known_sky.written(means, "ghi", WATTS, start, None, 0, lat, lon)
    return Case(data, {}, start, end, means, False, {"climate": climate, "stride": stride})


def february_to_january(weather: Weather) -> Case:
    """Half of these really are January to December, stamped at their end."""
    rng = weather.rng
    climate = str(rng.choice([*known_sky.CLIMATES, *TROPICAL]))
    at_end = rng.random() < 0.5
    edges = pd.date_range("2015-01" if at_end else "2015-02", periods=13, freq="MS")
    case = dated(rng, edges, 1, climate)
    if at_end:
        case.data["time"] = case.data.time.copy(data=case.end)
    return case


def regular_gaps(weather: Weather) -> Case:
    """Every nth day or month, or the first of each month, with one clue to its step."""
    rng = weather.rng
    step = str(rng.choice(["day", "day", "month"]))
    stride = int(rng.choice([2, 5, 7, 10, 1] if step == "day" else [2, 3, 6, 12]))
    first = pd.Timestamp(2015, rng.integers(1, 13), rng.choice([1, 1, 4]) if step == "day" else 1)
    periods, frequency = (200, "D") if step == "day" else (37, "MS")
    edges = pd.date_range(first, periods=periods, freq=frequency)
    case = dated(rng, edges, stride, str(rng.choice(list(known_sky.CLIMATES))))
    if stride == 1:
        kept = edges[:-1].day == 1
        case.data = case.data.isel(time=kept)
        case.start, case.end, case.means = case.start[kept], case.end[kept], case.means[kept]
    clue = case.about["clue"] = str(rng.choice(["bounds", "attribute", "option"]))
    if clue == "bounds":
        case.data["time_bnds"] = ("time", "nv"), np.stack([case.start, case.end], axis=1)
    elif clue == "attribute":
        case.data.attrs["frequency"] = step
    else:
        case.options["input_step"] = step
    return case


def random_hours(weather: Weather) -> Case:
    return known_sky.within_days(weather.rng)


def random_dates(weather: Weather) -> Case:
    return known_sky.of_dates(weather.rng)


KINDS = (
    *(random_hours, random_hours, random_hours, random_dates, random_dates),
    *(plain_hours, short_record, coarser_era5, light_at_night, local_clock, false_stamp),
    *(sunshine_alone, polar_night, february_to_january, regular_gaps),
)


def cases_of(seeds: range, station_table: Path | None) -> list[Case]:
    stations = []
    if station_table:
        table = pd.read_csv(station_table)
        table.index = pd.DatetimeIndex(table.time_start_utc).tz_localize(None)
        stations = [rows for _, rows in table.groupby("station")]
    cases = []
    for seed in seeds:
        kind = KINDS[seed % len(KINDS)]
        case = kind(Weather(np.random.default_rng(seed), stations))
        case.about |= {"case": kind.__name__.replace("_", " "), "seed": seed}
        cases.append(case)
    return cases


def answers_of(code: Path, cases: Path, answers: Path) -> list[Answer]:
    """How the package in the folder ``code`` reads the cases, unless that is stored already."""
    if not answers.exists():
        program = (
            "import pickle, sys, known_sky; cases = pickle.load(open(sys.argv[1], 'rb')); "
            "answers = [known_sky.read(case) for case in cases]; "
            "open(sys.argv[2], 'wb').write(pickle.dumps(answers))"
        )
        path = os.pathsep.join([str(code.resolve()), str(ROOT / "tests")])
        command = [sys.executable, "-P", "-c", program, str(cases), str(answers)]
        subprocess.run(command, env=os.environ | {"PYTHONPATH": path}, check=True)
    return pickle.loads(answers.read_bytes())


def report(cases: list[Case], versions: dict[str, list[Answer]], in_detail: bool) -> None:
    outcomes = pd.DataFrame(
        {name: map(known_sky.outcome, cases, answers) for name, answers in versions.items()}
    )
    print(outcomes.apply(pd.Series.value_counts).fillna(0).astype(int), end="\n\n")
    now = outcomes.pop("now")
    print(pd.crosstab(np.array([case.about["case"] for case in cases]), now).to_string())
    print("\nWith full and true metadata:", Counter(now[[case.full for case in cases]]))
    was_right = outcomes.map(lambda outcome: outcome.startswith("right")).any(axis=1)
    print(f"Of the {was_right.sum()} that a release read rightly:", Counter(now[was_right]))
    lost = was_right & ~now.str.startswith("right")
    for index in np.flatnonzero(lost | (in_detail & (now == "wrong"))):
        case, answer = cases[index], versions["now"][index]
        print(f"\n{now[index]}; before, {outcomes.loc[index].tolist()}: {case.about}")
        print("   ", case.options, answer.error or answer.warnings)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("releases", nargs="+", type=Path, help="folders that hold a gridsolar/")
    parser.add_argument("--stations", type=Path, help="a table of measured hours")
    parser.add_argument("--first-seed", type=int, default=UNSEEN)
    parser.add_argument("--count", type=int, default=2400)
    parser.add_argument("--cache", type=Path, help="keeps the cases and the releases' answers")
    parser.add_argument("--detail", action="store_true", help="also list all silent errors")
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.count)
    with tempfile.TemporaryDirectory() as temporary:
        cache = (arguments.cache or Path(temporary)) / f"{seeds.start}-{seeds.stop}"
        cache.mkdir(parents=True, exist_ok=True)
        stored = cache / "cases.pickle"
        if not stored.exists():
            stored.write_bytes(pickle.dumps(cases_of(seeds, arguments.stations)))
        versions = {
            code.name: answers_of(code, stored, cache / f"{code.name}.pickle")
            for code in arguments.releases
        }
        versions["now"] = answers_of(ROOT, stored, Path(temporary) / "now.pickle")
        report(pickle.loads(stored.read_bytes()), versions, arguments.detail)


if __name__ == "__main__":
    main()
