"""Every `python` and `sh` block in the manual runs, and every link leads somewhere."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import gridsolar as gs

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


def page_id(page):
    return page.relative_to(ROOT).as_posix()


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "(?:sh|python)")], ids=page_id)
def test_examples_run(page, tmp_path):
    (tmp_path / "sample_grids").symlink_to(ROOT / "sample_grids")
    (tmp_path / "examples.py").write_text("\n".join(blocks(page, "python")), "utf-8")
    script = "\n".join([*blocks(page, "sh"), "python examples.py"])
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(
        ["sh", "-ec", script], cwd=tmp_path, env=os.environ | path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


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
