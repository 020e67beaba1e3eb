"""Every `python` and `sh` block in the manual runs, and every link leads somewhere."""

import os
import re
import runpy
import shlex
import subprocess
import sys
import warnings
from pathlib import Path

import pytest

import gridsolar as gs

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
FIRST_STEPS = [ROOT / "README.md", ROOT / "docs/how-to/first-map.md"]


def page_id(page):
    return page.relative_to(ROOT).as_posix()


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


def commands_of(page, folder, monkeypatch):
    """The page's shell commands. Its Python is left in examples.py, in the working folder."""
    monkeypatch.chdir(folder)
    Path("sample_grids").symlink_to(ROOT / "sample_grids")
    Path("examples.py").write_text("\n".join(blocks(page, "python")), "utf-8")
    return "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()


@pytest.mark.parametrize("page", FIRST_STEPS, ids=page_id)
def test_the_first_steps_run_in_a_shell(page, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    script = "\n".join([*commands_of(page, tmp_path, monkeypatch), "python examples.py"])
    done = subprocess.run(["sh", "-ec", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, "(?:sh|python)") and p not in FIRST_STEPS], ids=page_id
)
def test_the_other_examples_run(page, run, tmp_path, monkeypatch):
    """In this process, since starting one for each command would take minutes."""
    for command in filter(None, commands_of(page, tmp_path, monkeypatch)):
        unquoted = re.sub(r"""'[^']*'|"[^"$`]*\"""", "", command)
        assert not re.search(r"[|&;<>()*?$`~#]", unquoted), "it needs a shell: see FIRST_STEPS"
        program, *words = shlex.split(command)
        done = run(*words)
        assert program == "gridsolar" and done.exit_code == 0, done.output
    with warnings.catch_warnings(action="ignore"):
        runpy.run_path("examples.py", run_name="__main__")


@pytest.mark.parametrize("page", PAGES, ids=page_id)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_reference_has_every_public_name_and_no_other():
    listed = re.findall(r"^\| `gs\.(\w+)", (ROOT / "docs/api.md").read_text("utf-8"), re.M)
    assert sorted(listed) == sorted(gs.__all__)
    assert all(getattr(gs, name).__doc__ for name in gs.__all__)


def test_the_page_on_time_has_every_product():
    from gridsolar.io.reader.products import PRODUCTS

    listed = re.findall(
        r"^\| `([a-z][a-z0-9-]+)` [†|]", (ROOT / "docs/time.md").read_text("utf-8"), re.M
    )
    assert listed == list(PRODUCTS)


def test_the_citation_names_this_release():
    assert f"\nversion: {gs.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
