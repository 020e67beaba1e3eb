"""Each year computed alone and then joined in an atlas, as the manual's job array does it."""

import numpy as np
import pytest
import xarray as xr
from synthetic import as_era5, hours, save_by_year

import gridsolar as gs


@pytest.mark.filterwarnings("ignore:.*no annual figures")
@pytest.mark.parametrize(("land", "offset"), [(False, 0), (False, -5), (True, 0), (True, 3)])
def test_no_day_is_lost_at_new_year(numbers, tmp_path, land, offset):
    truth = hours(64, "2020-11-30", lon=15 * offset + np.array([-2, 2]))
    files = save_by_year(as_era5(truth, land), tmp_path / "era5")
    for year in ("2020", "2021"):
        part = gs.diffuse(files, start=year, end=year, utc_offset=offset)
        gs.write(part, tmp_path / f"part_{year}.nc")

    local = truth.swd.assign_coords(time=truth.time + np.timedelta64(offset, "h"))
    days = local.resample(time="D").mean().sel(time=slice("2020-12", "2021-01"))
    with xr.open_mfdataset(str(tmp_path / "part_*.nc"), data_vars="minimal") as parts:
        np.testing.assert_allclose(parts.ghi.sel(time=days.time), days, rtol=1e-5)

    joined, direct = numbers(str(tmp_path / "part_*.nc")), numbers(files, utc_offset=offset)
    xr.testing.assert_allclose(joined.atlas, direct.atlas, rtol=1e-6)
    assert joined.tables["quality"].equals(direct.tables["quality"])
