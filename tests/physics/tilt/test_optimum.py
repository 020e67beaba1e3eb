import dask
import numpy as np
import pytest
import synthetic
import xarray as xr
from dask.callbacks import Callback
from hourly_grids import days

import gridsolar as gs
from gridsolar.periods import Periods
from gridsolar.physics.samples import Horizontal
from gridsolar.physics.tilt import optimum
from gridsolar.physics.tilt.optimum import best_plane
from gridsolar.physics.tilt.plane import Plane
from gridsolar.physics.tilt.transposition import on_planes

LAT = [-90, -50, -15, 0, 6, 30, 60, 80]


def loss(grid, found, albedo=0.2, model="auto", **plane):
    """How far ``found`` is from the best of all quarter degrees, and the share that it loses."""
    split, tilts = gs.tilt(grid, 0, model=model, variables="ghi,dhi"), np.arange(0, 90.1, 0.25)
    places = split.lat.values[None, :, None], split.lon.values[None, None]
    block = Horizontal(Periods.of(split), *places, split.ghi.values, split.dhi.values)
    ((_, means),) = on_planes(block, Plane(**plane), tilts.reshape(-1, 1, 1, 1))
    gti = means.beam + means.sky + albedo * means.ground
    totals = np.tensordot(block.periods.seconds, gti, (0, 1))
    there = np.take_along_axis(totals, np.rint(4 * found.values).astype(int)[None], 0)[0]
    return abs(found - tilts[totals.argmax(axis=0)]).max(), (1 - there / totals.max(axis=0)).max()


@pytest.mark.parametrize("options", [{}, {"azimuth": 130, "albedo": 0.7, "sky": "hay_davies"}])
def test_it_is_the_tilt_with_the_greatest_total(options):
    grid = days("2021-01-01", 12, LAT, [0, 1], (0.35, 0.7), "MS")
    out = gs.tilt(grid, "optimum", **options)
    assert list(out) == ["gti", "tilt", "quality"] and out.tilt.dims == ("lat", "lon")
    degrees, share = loss(grid, out.tilt, **options)
    assert degrees < (1 if options else 0.6) and share < 1e-4
    there = gs.tilt(grid, float(out.tilt[5, 0]), **options)
    np.testing.assert_allclose(out.gti[:, 5, 0], there.gti[:, 5, 0], rtol=1e-5)


@pytest.mark.filterwarnings("ignore:The record")
@pytest.mark.parametrize("start", ["2021-06-20", "2021-12-20"])
def test_from_hours_even_at_the_limits(start):
    grid = synthetic.hours(2, start, lat=[10, 40, 62], lon=[0, 1])
    found = gs.tilt(grid, "optimum", model="erbs", albedo=0.8).tilt
    assert loss(grid, found, model="erbs", albedo=0.8)[1] < 1e-3


@pytest.mark.parametrize(
    ("start", "count", "freq", "whole"),
    [
        ("2020-01-01", 366, "D", True),
        ("2019-07-15", 731, "D", True),
        ("2020-04-01", 24, "MS", True),
        ("2020-01-01", 11, "MS", False),
        ("2020-01-01", 18, "MS", False),
        ("2020-01-01", 380, "D", False),
        ("2020-01-01", 2, "D", False),
    ],
)
def test_it_warns_unless_the_record_is_whole_years(start, count, freq, whole, recwarn):
    gs.tilt(days(start, count, 30, 0, (0.4, 0.6), freq), "optimum")
    assert any("not whole years" in str(told.message) for told in recwarn) != whole


def test_small_gaps_are_skipped_and_large_ones_leave_no_optimum():
    grid = days("2021-01-01", 365, [30], [0, 1, 2, 3], (0.6, 0.6))
    grid.rsds[::30, 0, 1] = grid.rsds[:120, 0, 2] = grid.rsds[:, 0, 3] = np.nan
    out = gs.tilt(grid, "optimum").squeeze()
    assert abs(out.tilt[1] - out.tilt[0]) < 0.3
    assert out.tilt[2:].isnull().all() and out.gti[:, 2:].isnull().all()
    assert (out.quality[:, 2:] & 1).all()


def in_blocks(grid, **sizes):
    grid = gs.open_grid(grid, sunshine_var="none")
    return grid.assign(ghi=grid.ghi.variable.chunk(sizes))


def test_it_is_lazy_and_the_same_in_blocks(no_compute):
    long_record = in_blocks(synthetic.daily(730, "2021-01-01"), time=100, lon=2)
    with no_compute():
        lazy = gs.tilt(long_record, "optimum")
    xr.testing.assert_allclose(lazy.compute(), gs.tilt(long_record.compute(), "optimum"), 1e-4)


class Peak(Callback):
    """The most bytes of computed blocks that dask holds at once. The input's are only views."""

    most = 0

    def _posttask(self, key, result, graph, state, worker):
        held = [x.values() if isinstance(x, dict) else [x] for x in state["cache"].values()]
        blocks = [x for group in held for x in group if getattr(x, "ndim", 0) == 3]
        self.most = max(self.most, sum(x.nbytes for x in blocks if x.base is None))


def test_the_record_is_not_held_between_the_passes():
    grid = in_blocks(synthetic.daily(1825, "2021-01-01", lon=np.arange(100.0)), time=30)
    total = gs.tilt(grid, "optimum").gti.sum()
    with dask.config.set(scheduler="synchronous"), Peak() as peak:
        total.compute()
    assert 0 < peak.most < 0.2 * grid.ghi.nbytes


@pytest.mark.parametrize("room", [0, 300])
def test_large_totals_are_added_in_runs_to_the_same_optimum(monkeypatch, room):
    record = in_blocks(synthetic.daily(730, "2021-01-01"), time=100, lon=2)
    monkeypatch.setattr(optimum, "_WAITING_BYTES", room)
    in_runs = gs.tilt(record, "optimum").tilt
    assert any(layer.startswith("runs-of") for layer in in_runs.data.dask.layers)
    np.testing.assert_allclose(in_runs, gs.tilt(record.compute(), "optimum").tilt, atol=0.01)


def test_long_term_means_give_the_same_as_their_months():
    grid = days("2018-01-01", 12, LAT, [0, 1], (0.35, 0.7), "MS")
    split, out = gs.diffuse(grid, variables="ghi,dhi,dni"), gs.tilt(grid, "optimum")
    best = best_plane(grid.lat.values[:, None], split.ghi.values, split.dhi.values)
    for ours, theirs in zip(best, (split.dni, out.tilt, out.gti), strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-4)
