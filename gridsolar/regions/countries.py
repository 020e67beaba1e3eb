"""The bundled Natural Earth countries, found by name, alias or ISO 3166-1 code."""

import difflib
import gzip
import json
import re
import unicodedata
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import shapely

from gridsolar.errors import GridsolarError
from gridsolar.keywords import option

BORDERS_FILE = Path(__file__).with_name("countries.json.gz")
BORDERS_FORMAT = 1


@dataclass
class Country:
    names: list[str]
    codes: list[str]
    wkt: str

    @property
    def name(self) -> str:
        return self.names[0]

    @cached_property
    def geometry(self) -> shapely.Geometry:
        return shapely.from_wkt(self.wkt)


@cache
def all_countries() -> list[Country]:
    content = json.loads(gzip.decompress(BORDERS_FILE.read_bytes()))
    if content["format"] != BORDERS_FORMAT:
        raise GridsolarError(f"{BORDERS_FILE} is from another version: reinstall gridsolar.")
    return [Country(**record) for record in content["countries"]]


def find_country(query: str | int) -> Country:
    """The one country that goes by this name or code, whatever the case and accents."""
    key = _plain(str(query))
    matches = _index().get(key.zfill(3) if key.isdigit() else key, [])
    if len(matches) == 1:
        return matches[0]
    if matches:
        choices = " or ".join(f"{country.name} ({country.codes[0]})" for country in matches)
        raise GridsolarError(
            f"{option('country', query)} could be {choices}: give the one you mean."
        )
    near = _near_misses(key)
    hint = f" Did you mean {' or '.join(near)}?" if near else ""
    raise GridsolarError(
        f"No country is called {query!r}.{hint} {option('country')} takes an English name or an "
        f"ISO 3166 code; for any other area use {option('region')} or {option('bbox')}."
    )


def _plain(name: str) -> str:
    """A name without what people spell differently: case, accents, punctuation, 'the', 'St'."""
    letters = unicodedata.normalize("NFKD", name.casefold().replace("&", " and "))
    words = re.findall(r"\w+", "".join(c for c in letters if not unicodedata.combining(c)))
    if len(words) > 1:  # alone, ST is a code
        words = ["saint" if word == "st" else word for word in words if word != "the"]
    return "".join(words)


@cache
def _index() -> dict[str, list[Country]]:
    index: dict[str, list[Country]] = {}
    for country in all_countries():
        for key in {_plain(label) for label in country.names + country.codes}:
            index.setdefault(key, []).append(country)
    return index


def _near_misses(key: str) -> list[str]:
    names = [name for name in _index() if len(name) > 3]
    containing = [name for name in names if len(key) > 3 and key in name]
    similar = difflib.get_close_matches(key, names, cutoff=0.7)
    found = [country.name for name in containing + similar for country in _index()[name]]
    return list(dict.fromkeys(found))[:4]
