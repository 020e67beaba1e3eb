"""The figures of docs/interpolation.md: `python scripts/score_surfaces.py DATA_FOLDER [--refit]`.

DATA_FOLDER holds stations/, world/ and grids/, as for GRIDSOLAR_TEST_DATA. `--refit` also checks
the error that gridsolar states, the slow way: each station is taken out of the table, the public
function runs afresh, and its result is read in the cell that holds the station.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import gridsolar as gs

MERRA2 = Path(__file__).parents[1] / "sample_grids/merra2_world_climatology.nc"
MARGIN = 1.0  # degrees of grid to keep round the stations


def monthly(path: Path, network: str) -> pd.DataFrame:
    """A network's monthly means, at its stations with twelve months or more."""
    rows = pd.read_csv(path).query("network == @network")
    months = gs.read_stations(rows).monthly().frame.dropna(subset="ghi")
    months = months[months.groupby("station")["ghi"].transform("size") >= 12]
    headings = {"time": "date", "ghi": "ghi (W/m2)", "sunshine_hours": "sunshine (h)"}
    return months.drop(columns="dhi").rename(columns=headings).dropna(axis=1, how="all")


def made(
    table: pd.DataFrame, grid: xr.Dataset | None, cut_to: str | None, **area: object
) -> xr.Dataset:
    if grid is None:
        return gs.interpolate(table, **area)
    return gs.adjust(grid, table, resolution=cut_to)


def refitted_error(table: pd.DataFrame, grid: xr.Dataset | None, cut_to: str | None) -> float:
    """The RMSE of each station's monthly normals over their mean, averaged over stations."""
    errors = []
    for name, own in table.groupby("station"):
        lat, lon = own[["lat", "lon"]].iloc[0]
        box = lon - 3 * MARGIN, lat - 3 * MARGIN, lon + 3 * MARGIN, lat + 3 * MARGIN
        result = made(table[table["station"] != name], grid, cut_to, bbox=box, resolution="0.05deg")
        site = pd.DataFrame({"name": [name], "lat": lat, "lon": lon})
        series = gs.open_grid(result.compute(), sites=site)["ghi"].isel(site=0).to_series()
        if grid is None:  # in the station's own months
            series = series.reindex(own["date"])
        estimate = series.groupby(series.index.month).mean()
        measured = own.groupby(own["date"].dt.month)["ghi (W/m2)"].mean()
        errors.append(100 * np.sqrt(((estimate - measured) ** 2).mean()) / measured.mean())
    return float(np.mean(errors))


def around(table: pd.DataFrame, source: object) -> xr.Dataset:
    south, west = table[["lat", "lon"]].min() - MARGIN
    north, east = table[["lat", "lon"]].max() + MARGIN
    return gs.open_grid(source, bbox=(west, south, east, north)).compute()


def main(data: Path, refit: bool) -> None:
    saudi = monthly(data / "stations/saudi_monthly.csv", "KACARE")
    taiwan = monthly(data / "world/sunshine_daily.csv", "CWA Taiwan")
    korea = monthly(data / "world/sunshine_daily.csv", "KMA")
    sarah = str(data / "grids/sarah3_SIS_month_fulldisk_2024*.nc")
    cases = [
        ("Saudi Arabia, no grid", saudi, None, None),
        ("Saudi Arabia, SARAH-3 of 2024", saudi, sarah, None),
        ("Taiwan, no grid", taiwan, None, None),
        ("Taiwan, MERRA-2 sample", taiwan, MERRA2, None),
        ("Taiwan, MERRA-2 cut to 0.1deg", taiwan, MERRA2, "0.1deg"),
        ("South Korea, no grid", korea, None, None),
    ]
    print(f"{'RMSE, %':32}{'stations':>9}{'input':>7}{'normals':>8}{'months':>7}{'refitted':>9}")
    for title, table, source, cut_to in cases:
        grid = source and around(table, source)
        attrs = made(table, grid, cut_to).attrs
        keys = ("nrmse_of_input", "nrmse", "nrmse_by_month")
        before, normals, months = (attrs.get(f"ghi_stations_{key}", np.nan) for key in keys)
        slow = refitted_error(table, grid, cut_to) if refit else np.nan
        figures = f"{before:7.1f}{normals:8.2f}{months:7.1f}{slow:9.2f}".replace("nan", "  -")
        print(f"{title:32}{attrs['ghi_stations_count']:9}{figures}", flush=True)
        if suspects := attrs.get("ghi_stations_suspect"):
            print(f"    {suspects}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", gs.GridsolarWarning)
    main(Path(sys.argv[1]), "--refit" in sys.argv)
