import numpy as np
import pytest
import xarray as xr
from pvlib import irradiance, solarposition

import gridsolar as gs
from gridsolar import ufuncs
from gridsolar.models.profiles import PROFILES

# Muzathik et al. (2010), Table 1: NMBE in per cent at Kuala Terengganu, January to December.
TABLE_1 = {
    "kaplanis_2006_gauss_1": "2.67 2.78 2.93 3.11 3.26 3.29 3.28 3.14 2.99 2.82 2.69 2.63",
    "kaplanis_2006_gauss_2": "2.43 2.53 2.68 2.84 2.99 3.01 3.01 2.87 2.73 2.57 2.45 2.39",
}


@pytest.mark.parametrize("profile", TABLE_1)
def test_new_approaches_reproduce_the_papers_bias(profile):
    months = xr.date_range("2005", periods=12, freq="MS")
    length = gs.day_length(months, 5 + 10 / 60, step="month", klein=True)
    ratios = gs.hourly_ratio(profile, xr.DataArray(np.arange(6, 19), dims="hour"), length)
    printed = -np.array(TABLE_1[profile].split(), float)
    np.testing.assert_allclose(100 * (ratios.sum("hour") - 1), printed, atol=0.1)


@pytest.mark.parametrize(
    ("profile", "by_hand"),
    [
        # At 09:00 on a 14-hour day with a noon share of 0.13: σ = 3.0688, ws = 105°.
        ("jain_1984", 0.13 * 0.62012),
        ("baig_1991", 0.065 * (0.62012 + 0.74851)),
        ("kaplanis_2006_gauss_1", 0.69257 / 8.77320),
        ("kaplanis_2006_gauss_2", 0.68428 / 8.63283),
        ("kaplanis_2006_cosine", 0.130900 * 0.96593 / 1.44024),
        ("collares_pereira_rabl_1979", 0.087791 * (0.76368 + 0.32382 * 0.70711)),
    ],
)
def test_ratios_match_hand_calculations(profile, by_hand):
    assert gs.hourly_ratio(profile, [9, 15], 14, 0.13) == pytest.approx(by_hand, rel=1e-4)


@pytest.mark.parametrize("profile", PROFILES)
def test_ratios_in_polar_night_and_with_missing_input(profile):
    np.testing.assert_array_equal(gs.hourly_ratio(profile, 12, [0, np.nan], 0.2), [0, np.nan])


@pytest.mark.parametrize(
    "profile", ["baig_1991", "kaplanis_2006_cosine", "collares_pereira_rabl_1979"]
)
def test_cosine_ratios_are_zero_at_night(profile):
    assert not gs.hourly_ratio(profile, [0, 2, 7.9, 16.1, 23], 8, 0.2).any()


@pytest.mark.parametrize("model", ["erbs", "orgill_hollands", "boland", "disc"])
def test_fractions_agree_with_pvlib(model):
    random = np.random.default_rng(1)
    zenith = random.uniform(0, 86, 5000)
    cosine = np.cos(np.radians(zenith))
    ghi = 1300 * cosine * random.uniform(0.01, 1, zenith.size)
    peer = getattr(irradiance, model)(ghi, zenith, 100)
    ours = gs.hourly_diffuse_fraction(model, peer["kt"], zenith)
    # DISC's polynomials magnify the rounding of k a hundredfold.
    tolerance = 2e-5 if model == "disc" else 5e-7
    np.testing.assert_allclose(ours, (1 - peer["dni"] * cosine / ghi).clip(0, 1), atol=tolerance)


def test_brl_takes_hours_and_degrees():
    exponent = -5.38 + 3.978 + 0.06 - 0.35 + 0.875 + 0.7205
    ours = gs.hourly_diffuse_fraction(
        "brl", 0.6, 40, solar_time=10, daily_clearness=0.5, persistence=0.55
    )
    assert ours == pytest.approx(1 / (1 + np.exp(exponent)), rel=1e-6)


def test_lazy_input_stays_lazy():
    k = xr.DataArray([0.1, np.nan, 0.9], dims="x", attrs={"long_name": "clearness"}).chunk(1)
    fraction = gs.hourly_diffuse_fraction("Erbs", k)
    assert fraction.chunks and "long_name" not in fraction.attrs
    np.testing.assert_allclose(fraction, [0.991, np.nan, 0.165], rtol=1e-6)


def test_missing_arguments_are_named():
    with pytest.raises(gs.GridsolarError, match="noon_share"):
        gs.hourly_ratio("jain_1984", 12, 12)
    with pytest.raises(gs.GridsolarError, match="solar_time, daily_clearness, persistence"):
        gs.hourly_diffuse_fraction("brl", 0.5, 30)
    with pytest.raises(gs.GridsolarError, match="takes jain_1984, baig_1991"):
        gs.hourly_ratio("jain", 12, 12)


def test_profiles_as_ufuncs():
    baig, gauss = ufuncs.profile("baig_1991"), ufuncs.profile("kaplanis_2006_gauss_1")
    assert baig.arguments == ("solar_time", "day_length", "noon_share")
    by_hand = [0.065 * (0.62012 + 0.74851), 0, 0, np.nan]  # as above; night; polar night
    found = baig([9, 2, 12, 12], [14, 14, 0, np.nan], 0.13)
    np.testing.assert_allclose(found, by_hand, rtol=1e-4)
    lazy = gauss(xr.DataArray(np.float32([9, 15]), dims="hour").chunk(1), np.float32(14))
    assert lazy.chunks and lazy.dtype == np.float32
    np.testing.assert_allclose(lazy, 0.69257 / 8.77320, rtol=1e-4)


def test_the_suns_position_as_ufuncs():
    angles = np.random.default_rng(0).uniform([-89, -23, -180], [89, 23, 180], (200, 3)).T
    latitude, declination, hour_angle = np.radians(angles)
    zenith = solarposition.solar_zenith_analytical(latitude, hour_angle, declination)
    azimuth = solarposition.solar_azimuth_analytical(latitude, hour_angle, declination, zenith)
    np.testing.assert_allclose(ufuncs.solar_zenith(*angles), np.degrees(zenith), atol=1e-6)
    np.testing.assert_allclose(ufuncs.solar_azimuth(*angles), np.degrees(azimuth), atol=0.01)
    assert np.isnan(ufuncs.solar_zenith([91, 0], [0, np.nan], 0)).all()
