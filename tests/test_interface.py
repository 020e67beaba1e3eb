"""What editors, type checkers and callers see of the public names."""

import dataclasses
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from synthetic import dataset

import gridsolar as gs
from gridsolar.io.reader import options
from gridsolar.io.stations import options as table
from gridsolar.keywords import command_line, option, options_of

ROOT = Path(__file__).parents[1]
FUNCTIONS = [name for name in gs.__all__ if inspect.isfunction(getattr(gs, name))]


def test_a_type_checker_sees_every_name_keyword_and_result(tmp_path):
    lines = ["import gridsolar as gs", *(f"reveal_type(gs.{name})" for name in FUNCTIONS)]
    lines += ["gs.diffuse('x.nc', contry='Egypt')", "gs.validate('x.csv', decimal=3)", "gs.difuse"]
    (tmp_path / "user.py").write_text("\n".join(lines))
    command = [sys.executable, "-m", "mypy", tmp_path / "user.py"]
    said = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    results = re.findall(r'Revealed type is "def .* -> (.*)"', said)
    assert len(results) == len(FUNCTIONS) and "Any" not in results
    assert 'Unexpected keyword argument "contry"' in said
    assert 'Argument "decimal"' in said and 'no attribute "difuse"' in said


def test_importing_loads_no_library():
    code = "import sys, gridsolar; print({'numpy', 'xarray', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize(
    ("typed", "record"),
    [(options.GridOptions, options.Options), (table.TableOptions, table.Options)],
)
def test_the_typed_keywords_are_the_real_ones(typed, record):
    assert set(typed.__annotations__) == {field.name for field in dataclasses.fields(record)}


@pytest.mark.parametrize(
    ("function", "wrong", "right"),
    [
        ("open_grid", "ghi_unit", "ghi_units"),
        ("diffuse", "contry", "country"),
        ("diffuse", "modle", "model"),
        ("validate", "date_fromat", "date_format"),
        ("write", "overwite", "overwrite"),
    ],
)
def test_a_misspelt_keyword_names_its_near_miss(function, wrong, right):
    with pytest.raises(TypeError, match=f"{wrong}.*Did you mean {right}="):
        getattr(gs, function)("x", **{wrong: 1})


def test_each_caller_reads_its_own_spelling(run, save):
    path = save(dataset(pd.date_range("2021-03-01", periods=3), ghi=(200, {})))
    with pytest.raises(gs.GridsolarError, match="with ghi_units=,"):
        gs.open_grid(path)
    assert "with --ghi-units," in run("inspect", path).output


@pytest.mark.parametrize(
    ("arguments", "flag", "keyword"),
    [
        (("overwrite", True), "--overwrite", "overwrite=True"),
        (("check", False), "--no-check", "check=False"),
        (("stamp", "start", "end"), "--stamp start or end", 'stamp="start" or "end"'),
        (("utc_offset", -8), "--utc-offset -8", "utc_offset=-8"),
        (("country", "South Africa"), "--country 'South Africa'", 'country="South Africa"'),
    ],
)
def test_an_option_is_spelt_for_its_caller(arguments, flag, keyword):
    assert option(*arguments) == keyword
    with command_line():
        assert option(*arguments) == flag


def test_the_options_of_a_second_input_take_its_prefix():
    with options_of("grid", "grid_options", ["check"]):
        assert option("check", False) == 'grid_options={"check": False}'
        with command_line():
            assert (option("check", False), option("model")) == ("--grid-no-check", "--model")


def test_a_file_name_that_looks_like_a_flag_is_quoted_as_it_is(tmp_path):
    with pytest.raises(gs.GridsolarError, match="rsds --final 2020"):
        gs.open_grid(tmp_path / "rsds --final 2020.nc")


def test_days_keep_their_local_date_and_moments_go_to_utc():
    local = "2024-03-21T01:00+10:00"
    assert gs.declination(local) == gs.declination("2024-03-21")
    assert gs.solar_position(local, 0, 0).equals(gs.solar_position("2024-03-20T15:00", 0, 0))
