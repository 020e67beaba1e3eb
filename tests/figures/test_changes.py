"""Maps of differences and trends, as xarray's arithmetic leaves them."""

import numpy as np
import pytest
import synthetic
import xarray as xr

import gridsolar as gs
from gridsolar import metadata
from gridsolar.figures.maps.colours import Scale

RISE = np.array([-4, -2, 2, 6])  # W m-2 in each column, from 50 of diffuse and 200 of global


@pytest.fixture
def periods(invented):
    def with_fraction(result):
        fraction = (result.dhi / result.ghi).drop_attrs(deep=False)
        attrs = metadata.VARIABLES["diffuse_fraction"]
        return result.assign(diffuse_fraction=fraction.assign_attrs(attrs))

    return with_fraction(invented(50)), with_fraction(invented(50 + RISE))


def check(figure, label, values):
    assert label in [text.get_text() for text in figure.texts]
    image = figure.axes[0].images[0]
    np.testing.assert_allclose(np.unique(image.get_array().compressed()), values, rtol=1e-4)
    low, high = image.get_clim()
    assert low == -high and 0.999 <= high / max(values) < 1.3


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("over_time", [False, True])
def test_a_difference_of_fractions(periods, over_time):
    early, late = periods if over_time else (result.mean("time") for result in periods)
    named = "Change in diffuse fraction"
    check(gs.plot_map(late.diffuse_fraction - early.diffuse_fraction), named, RISE / 200)
    check(gs.plot_map(late - early, variable="diffuse_fraction"), named, RISE / 200)
    nameless = late.dhi / late.ghi - early.dhi / early.ghi
    check(gs.plot_map(nameless), "Change in the fraction", RISE / 200)


def test_a_fraction_itself_is_no_change(periods):
    early, _ = periods
    for level in (early.dhi / early.ghi, 100 * early.diffuse_fraction):
        words = " ".join(text.get_text() for text in gs.plot_map(level).texts)
        assert "Change" not in words and "W m" not in words


def test_a_ratio_of_changes_is_refused(periods):
    early, late = (result[["dhi", "ghi"]].mean("time") for result in periods)
    with pytest.raises(gs.GridsolarError, match="each period's fraction first"):
        gs.plot_map(late - early, variable="diffuse_fraction")


def test_units_that_arithmetic_may_have_left_are_doubted(periods):
    early, late = (result.dhi for result in periods)
    with pytest.warns(gs.GridsolarWarning, match='units_label="W m-2" or "%"'):
        check(gs.plot_map(late - early), "Change in diffuse solar radiation (W m⁻²)", RISE)
    with pytest.warns(gs.GridsolarWarning, match="not known"):
        check(gs.plot_map((late - early).drop_attrs()), "Change in diffuse solar radiation", RISE)


@pytest.mark.filterwarnings("error")
def test_a_per_cent_change(periods):
    early, late = (result.dhi.mean("time") for result in periods)
    per_cent, label = 100 * (late / early - 1), "Change in diffuse solar radiation (%)"
    check(gs.plot_map(per_cent, units_label="%"), label, 2 * RISE)
    check(gs.plot_map(per_cent.assign_attrs(units="%")), label, 2 * RISE)
    check(gs.plot_map(per_cent + 10, change=True, units_label="%"), label, 2 * RISE + 10)


@pytest.mark.filterwarnings("error")
def test_weighting_by_days_does_not_rename_the_quantity():
    out = gs.diffuse(synthetic.monthly(), "page_1961")[["dhi", "ghi"]].load()
    days = out.time.dt.days_in_month
    mean = (out * days).sum("time") / days.sum()
    mean["diffuse_fraction"] = mean.dhi / mean.ghi
    figure = gs.plot_map(0.9 * mean - mean, variable="diffuse_fraction")
    assert [text.get_text() for text in figure.texts].count("Change in diffuse fraction") == 2


def test_a_trend_across_members(invented):
    years = xr.DataArray([0, 1, 2], coords={"year": [2000, 2001, 2002]})
    members = xr.DataArray([0.5, 1.5], dims="member")
    fit = (50 + invented(RISE).mean("time") * years * members).polyfit("year", 1)
    figure = gs.plot_map(fit, units_label="W m-2 a year")
    check(figure, "Trend in diffuse solar radiation (W m⁻² a year)", RISE)


def test_zero_parts_blue_from_red_at_any_size_and_range():
    for size in (1e-17, 0.003, 40):
        values = size * np.array([-1, -0.01, 0.01, 3])
        for limits in (None, (-0.04, 0.12)) if size == 0.003 else (None,):
            scale = Scale.about_zero(values, limits)
            red, _, blue, _ = scale.paint(values).T
            assert (red > blue).tolist() == [False, False, True, True]
            assert 0 in scale.ticks(10)
