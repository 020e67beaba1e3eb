"""What MkDocs needs to make a site of pages that also read as plain Markdown. See mkdocs.yml."""

import posixpath
import re
from pathlib import Path
from typing import Any

import griffe
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

import gridsolar

ROOT = Path(__file__).parents[1]

# A site cannot link to files outside docs/, so it takes copies of these into a folder of its own.
COPIED = (
    "notebooks/*.ipynb",
    "sample_grids/README.md",
    "gridsolar/models/climatology/README.md",
    "gridsolar/models/climatology/PVLIB_LICENSE",
)
COPIES = "repository"

# What stands on the site in place of each of these comments, which plain Markdown hides.
FROM_THE_CODE = {
    "<!-- functions -->": "\n\n".join(f"::: gridsolar.{name}" for name in gridsolar.__all__),
    "<!-- commands -->": (
        "::: mkdocs-click\n"
        "    :module: gridsolar.cli.main\n"
        "    :command: main\n"
        "    :prog_name: gridsolar\n"
        "    :depth: 1\n"
    ),
}

LINK_UPWARDS = re.compile(r"(?<=\]\()\.\./[^)]*")
PARAMETERS = re.compile(r"^Parameters\n-+\n((?:.+\n?)+)", re.M)
PARAMETER_NAMES = re.compile(r"^(\S.*?) : ", re.M)
EXAMPLE = re.compile(r"^>>> (?:.+\n?)+", re.M)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for pattern in COPIED:
        for path in sorted(ROOT.glob(pattern)):
            name = f"{COPIES}/{path.relative_to(ROOT).as_posix()}"
            files.append(File.generated(config, name, abs_src_path=str(path)))
    return files


def on_page_markdown(markdown: str, page: Page, **_: Any) -> str:
    folder = posixpath.dirname(page.file.src_uri)

    def within_the_site(link: re.Match[str]) -> str:
        target = posixpath.normpath(posixpath.join(folder, link.group()))
        if not target.startswith("../"):
            return link.group()
        return posixpath.relpath(f"{COPIES}/{target.removeprefix('../')}", folder or ".")

    for comment, directive in FROM_THE_CODE.items():
        markdown = markdown.replace(comment, directive)
    return LINK_UPWARDS.sub(within_the_site, markdown)


class MarkdownDocstrings(griffe.Extension):
    """Turns parameters into a list, and examples into blocks of code.

    The docstrings write "name : meaning", where numpy's parser would take the meaning for a type.
    """

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            text = PARAMETERS.sub(_as_list, obj.docstring.value)
            obj.docstring.value = EXAMPLE.sub(_as_code, text)


def _as_list(section: re.Match[str]) -> str:
    return "**Parameters**\n\n" + PARAMETER_NAMES.sub(r"- `\1`: ", section.group(1))


def _as_code(example: re.Match[str]) -> str:
    return f"\n```pycon\n{example.group().rstrip()}\n```\n"
