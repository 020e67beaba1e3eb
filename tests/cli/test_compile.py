import subprocess
import sys
from pathlib import Path

# After the command, jobs on real files must ask for no kernel that it did not ask for.
PROGRAM = """
import sys
from gridsolar.cli.main import main
from gridsolar.kernels.cache import KernelCache

main(["compile", "--model", "page_1961"], standalone_mode=False)
load = KernelCache.load_overload

def telling(self, signature, context):
    print("Not covered:", self._function.__name__, signature)
    return load(self, signature, context)

KernelCache.load_overload = telling
for job in sys.argv[2:]:
    main([*job.split(), "-o", sys.argv[1], "--overwrite"], standalone_mode=False)
"""
JOBS = [
    f"{command} sample_grids/{name}.nc"
    for command in ("diffuse --precision 1", "hourly", "tilt --tilt 30 --sky hay_davies")
    for name in ("synthetic_egypt_monthly", "wfde5_britain_hourly_2018")
]
JOBS.append("diffuse sample_grids/synthetic_egypt_monthly.nc --model page_1961")
JOBS.append("terrain sample_grids/merra2_world_climatology.nc --dem sample_grids/jacksboro_dem.tif")


def test_compile_covers_the_commands(tmp_path):
    command = [sys.executable, "-c", PROGRAM, tmp_path / "out.nc", *JOBS]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "The compiled code is in" in done.stdout and "Not covered" not in done.stdout
