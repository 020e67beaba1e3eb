"""What a variable holds, by its standard name, its name, and its long name with its units."""

import re
from dataclasses import dataclass
from functools import lru_cache

import xarray as xr

from gridsolar.io.reader.products import PRODUCTS
from gridsolar.units import radiation_units, sunshine_units


@dataclass(frozen=True)
class _Clues:
    """Regular expressions for one role, from the strongest evidence to the weakest."""

    standard_name: str
    name: str
    long_name: str


_SHORTWAVE = r"(short.?wave|solar|\bsw\b)"
_DOWNWARD = r"(down|incoming|incident|global)"
_FLUX = r"_down(welling|ward)_shortwave_flux(_in_air)?"
_CLUES = {
    "ghi": _Clues(
        rf"(integral_wrt_time_of_|integral_of_)?surface{_FLUX}(_wrt_time)?",
        "|".join(["ghi|dswrf|sdswrf|fsds|swdnb|rsdsAdjust", *(p.ghi for p in PRODUCTS.values())]),
        rf"global.*(radiation|irradia)|{_SHORTWAVE}.*{_DOWNWARD}|{_DOWNWARD}.*{_SHORTWAVE}"
        r"|solar (radiation|irradia|exposure)|insolation",
    ),
    "sunshine": _Clues(
        "duration_of_sunshine",
        "|".join([r"sunshine\w*|sf|ssd|sdur|tsun", *(p.sunshine for p in PRODUCTS.values())]),
        "sunshine|sun hours",
    ),
    "direct": _Clues(
        f"surface_direct{_FLUX}",
        "influx_direct|fdir|msdrswrf|avg_sdirswrf|SID|SISDIR|bhi|SWDDIR|ASWDIR_S|rsdsdir"
        "|total_sky_direct_solar_radiation_at_surface"
        "|mean_surface_direct_short_wave_radiation_flux",
        r"(direct|beam).*horizontal",
    ),
    "diffuse": _Clues(
        f"surface_diffus(e|ive){_FLUX}",
        r"influx_diffuse|SISDIF.*|dhi|SWDDIF|rsdsdiff|ASWDIFD_S|ALLSKY_SFC_SW_DIFF",
        r"diffus(e|ive).*(radiation|irradia|flux)",
    ),
    "normal": _Clues(
        "surface_direct_along_beam_shortwave_flux_in_air",
        "dni|SWDDNI|dsrp|ALLSKY_SFC_SW_DNI",
        r"(direct|beam) normal|normal(i[sz]ed)? (direct|beam)",
    ),
}
_STATISTIC = r"deviation|std|spread|uncertaint|error|anomal|number of|interval"
_OF_GRIB = r"\((percentile|probability|extreme)\)|\baloft\b"  # as the reader of GRIB marks them
# What a field that looks like radiation may be instead, by its name or by its description.
_DECOYS = {
    "clear-sky": (
        r"ssrdc|cdir|SI[SD]C|DNIC|rsdscs\w*|SWGDNCLR|SWDNBC|CLRSKY.*",
        r"clear.?sky|cloud.?free",
    ),
    "net": ("ssr|rss|SWGNT|GSW|SWnet", r"\bnet\b|absorbed"),
    "top-of-atmosphere": ("tisr|rsdt|SWTDN|influx_toa", r"\btoa\b|\btop\b|extra.?terrestrial"),
    "tilted": (r"SWNORM|gti\w*", "tilted|inclined"),
    "direct normal": (_CLUES["normal"].name, r"\bnormal(i[sz]ed)?\b|along beam"),
    "other": (
        "rsus|rlds|strd",
        r"upwell|upward|outgoing|reflect|long.?wave|thermal|\buv|photosynth|visible"
        rf"|{_STATISTIC}|{_OF_GRIB}",
    ),
    "direct": (_CLUES["direct"].name, r"\b(direct|beam)"),
    "diffuse": (_CLUES["diffuse"].name, r"\bdiffus"),
}
_WHOLE = r"(direct|beam) ?(and|plus|\+) ?diffuse|diffuse ?(and|plus|\+) ?(direct|beam)"
_PART_OF_THE_BEAM = r"fraction|albedo|\bpar\b|near.?(ir|infra)|\bnir\b|\bvis\b"
EVIDENCE = ("its standard name", "its name", "its long name and units")


def describe(variable: xr.Variable) -> str:
    """What a variable's attributes call it, in words."""
    attrs = variable.attrs
    names = attrs.get("standard_name", ""), attrs.get("long_name") or attrs.get("description", "")
    return " ".join(map(str, names)).strip().replace("_", " ")


def roles_of(name: str, variable: xr.Variable) -> dict[str, int]:
    """The roles that a variable could fill, each with its place in `EVIDENCE`."""
    attrs = variable.attrs
    units = "s" if variable.dtype.kind == "m" else str(attrs.get("units", "")).strip()
    return _roles(name, str(attrs.get("standard_name")), describe(variable), units)


@lru_cache(maxsize=4096)  # a collection of files repeats the same variables
def _roles(name: str, standard_name: str, text: str, units: str) -> dict[str, int]:
    roles = {}
    for role, clues in _CLUES.items():
        by_standard_name = re.fullmatch(clues.standard_name, standard_name)
        by_name = re.fullmatch(clues.name, name, re.IGNORECASE)
        by_words = _search(clues.long_name, text or name.replace("_", " "))
        if not (by_standard_name or by_name or by_words) or other_kind(name, text, role):
            continue
        fitting = not units or (sunshine_units if role == "sunshine" else radiation_units)(units)
        # A short name can mean something else: ERA5's sf is snowfall.
        name_is_sure = role in ("ghi", "direct", "diffuse") or fitting or by_words
        evidence = [
            bool(by_standard_name),
            bool(by_name and name_is_sure),
            bool(by_words and fitting),
        ]
        if any(evidence):
            roles[role] = evidence.index(True)
    return roles


def other_kind(name: str, description: str, role: str) -> str | None:
    """What a variable is, if it is not what ``role`` asks for."""
    text = f"{description} {name.replace('_', ' ')}".strip()
    text = re.sub(_WHOLE, "", text, flags=re.IGNORECASE)
    if role == "sunshine":
        return "other" if _search(rf"{_STATISTIC}|^(max\w* )?possible|potential", text) else None
    allowed = ("direct normal", "direct") if role == "normal" else (role,)
    for kind, (names, words) in _DECOYS.items():
        if kind not in allowed and (
            re.fullmatch(names, name, re.IGNORECASE) or _search(words, text)
        ):
            return kind
    return "other" if role != "ghi" and _search(_PART_OF_THE_BEAM, text) else None


def _search(pattern: str, text: str) -> bool:
    return re.search(pattern, text, re.IGNORECASE) is not None
