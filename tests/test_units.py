import itertools

import cf_units
import pytest

from gridsolar import units
from gridsolar.units import Units, in_units

AMOUNTS = ["W", "kW", "mW", "J", "MJ", "kilojoules", "cal", "Btu", "erg", "kW.h", "watthours"]
AREAS = ["/m2", " m-2", ".cm**-2", "*km^-2", " per ft2", "/(m m)", "/meter/meter", "/ha", " m2"]
TIMES = ["", "/s", " h-1", "/(3 h)", " min", "/day"]


@pytest.mark.parametrize("scale", ["", "0.1 ", "1e3 ", "10^4 ", "1/10 "])
def test_expressions_agree_with_udunits(scale):
    for parts, base in itertools.product(
        itertools.product(AMOUNTS, AREAS, TIMES), ["W m-2", "J m-2"]
    ):
        text = scale + "".join(parts)
        peer = cf_units.Unit(text)
        alike = (peer / cf_units.Unit(base)).is_dimensionless()
        expected = pytest.approx(peer.convert(1.0, base)) if alike else None
        assert in_units(text, base) == expected, text


@pytest.mark.parametrize(
    "text", ["", "unknown", "W/", "(W", "W)/m2", "1/0 W/m2", "W/m2 10^9999", "(" * 5000, "m2/W"]
)
def test_nonsense_is_no_unit(text):
    assert units.radiation_units(text) is None


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("MJ_m2", Units("total", 1e6)),
        ("kwh m2 day", Units("total", 3.6e6, "day")),
        ("kW-hr/m^2/day", Units("total", 3.6e6, "day")),
        ("watts per square meter", Units("rate", 1)),
        ("10⁴ J m⁻²", Units("total", 1e4)),
        ("J/m2/h", Units("rate", pytest.approx(1 / 3600))),
        ("ly/month", Units("total", 41840, "month")),
        ("kWh/(m2 month)", Units("total", 3.6e6, "month")),
        ("kWh/month/m2", Units("total", 3.6e6, "month")),
        ("kW h mo-1 m-2", Units("total", 3.6e6, "month")),
        ("kWh_per_month_m2", Units("total", 3.6e6, "month")),
        ("MJ/(d m2)", Units("total", 1e6, "day")),
        ("kWh/(m2 a)", Units("total", 3.6e6, "year")),
        ("MJ/m*m", Units("total", 1e6)),
        ("mj/m2", Units("total", 1e6)),
        ("MJ/M2/DAY", Units("total", 1e6, "day")),
        ("mJ/m2", Units("total", 1e-3)),
        ("mJm-2", Units("total", 1e-3)),
        ("mJ_cm2", Units("total", 10)),
    ],
)
def test_grids_and_tables_take_the_same_spellings(text, expected):
    assert units.radiation_units(text) == expected
    assert units.radiation_units_in(text) == expected
    assert units.radiation_units_in(f"Global ({text})") == expected


def test_watts_a_day_is_a_heading_but_no_unit():
    assert units.radiation_units_in("GHI (W/m2/day)") == Units("rate", 1)
    assert units.radiation_units("W/m2/day") is None


@pytest.mark.parametrize(
    ("heading", "expected"),
    [
        ("Sunshine (0.1 h)", Units("total", 360)),
        ("Sunshine hours (month)", Units("total", 3600, "month")),
        ("Sunshine 2020 (%)", Units("ratio", 0.01)),
        ("Sunshine (0-1)", Units("ratio", 1)),
        ("Sunshine (2020)", None),
    ],
)
def test_sunshine_in_headings(heading, expected):
    assert units.sunshine_units_in(heading) == expected
