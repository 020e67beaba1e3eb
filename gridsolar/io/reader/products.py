"""What known products leave unsaid in their files. A new product is one row."""

import re
from dataclasses import dataclass

HOUR, DAY = 3600, 86400  # importing them from `periods` would load xarray for --help


@dataclass(frozen=True)
class Product:
    """Conventions that apply where a file's own bounds and attributes are silent."""

    ghi: str = ""  # variable names, as case-blind regular expressions
    sunshine: str = ""
    signature: str = ""  # what the attributes must mention for the row to apply unasked
    stamp: str | None = None  # of values finer than a day: start, middle, end or instant
    seconds: int | None = None  # what such a value covers, however far apart the stamps are
    step: str | None = None
    totals: str | None = None  # a month's is its "total", or the "daily total" of its mean day
    restart: int | str | None = None  # of running values: so many seconds from 00 UTC, or "run"
    daylight: str | None = None  # the variable with the day length, if means cover daylight only
    local_days: bool = False
    grows: bool = False  # its store's time axis runs on into empty dates to come


# The first row that fits is taken. The kinds of ERA5 look alike until their values are seen.
PRODUCTS = {
    "era5": Product(
        "ssrd|surface_solar_radiation_downwards",
        signature=r"ECMWF|ERA5|GRIB|\bJ",
        stamp="end",
        seconds=HOUR,
        totals="daily total",
    ),
    "era5-land": Product(stamp="end", seconds=HOUR, totals="daily total", restart=DAY),
    "era-interim": Product(stamp="end", totals="daily total", restart=12 * HOUR),
    "era5-monthly": Product(step="month", totals="daily total"),
    "era5-rate": Product(
        "msdwswrf|avg_sdswrf|mean_surface_downward_short_wave_radiation_flux",
        stamp="end",
        seconds=HOUR,
    ),
    "atlite": Product(
        "influx(_direct|_diffuse)?", signature=r"\bera5\b", stamp="end", seconds=HOUR
    ),
    "agera5": Product("Solar_Radiation_Flux", step="day", local_days=True),
    "sarah": Product("SIS", "SDU", "SARAH|EUMETSAT", stamp="instant", totals="total"),
    "meteoswiss": Product("SIS", r"Srel\w*", "MeteoSwiss"),
    "eobs": Product("qq"),
    "merra2": Product("SWGDN", stamp="middle", seconds=HOUR),
    "wfde5": Product("SWdown", signature="WFDE5|applied to ERA5", stamp="start", seconds=HOUR),
    "cmip": Product("rsds", "sund", totals="daily total"),
    "haduk": Product(sunshine="sun", signature="HadUK", totals="total"),
    "daymet": Product(
        "srad", signature="Daymet|daylight", step="day", daylight="dayl", local_days=True
    ),
    "power": Product("ALLSKY_SFC_SW_DWN", totals="daily total", local_days=True, grows=True),
    "wrf": Product("SWDOWN", signature=r"\bWRF\b", stamp="instant"),
    "gfs": Product(stamp="end", restart=6 * HOUR),
    "forecast": Product(stamp="end", restart="run"),
}
UNKNOWN = Product()


def recognise(variable: str, description: str) -> str | None:
    """The product that a variable belongs to, given the text of its file's attributes."""
    for name, product in PRODUCTS.items():
        named = re.fullmatch(f"{product.ghi}|{product.sunshine}", variable, re.IGNORECASE)
        if named and re.search(product.signature, description, re.IGNORECASE):
            land = name == "era5" and re.search("era5.?land", description, re.IGNORECASE)
            return "era5-land" if land else name
    return None
