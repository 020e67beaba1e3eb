"""Decide which variables hold global radiation, sunshine, and the input's own split."""

from dataclasses import dataclass

import xarray as xr

from gridsolar.errors import GridsolarError, doubt, warn
from gridsolar.io.reader.formats.files import Note
from gridsolar.io.reader.formats.labels import UNNAMED
from gridsolar.io.reader.formats.sources import OTHER_FORMAT, Source
from gridsolar.io.reader.options import Options
from gridsolar.io.reader.quantities import EVIDENCE, describe, other_kind, roles_of
from gridsolar.keywords import option
from gridsolar.units import radiation_units, sunshine_units

PARTS = {"diffuse": "diffuse", "direct": "direct", "normal": "direct normal"}  # the best first
_MOST_LISTED = 20


@dataclass(frozen=True, eq=False)
class Found:
    source: Source
    name: str
    reason: str

    @property
    def variable(self) -> xr.Variable:
        return self.source.dataset.variables[self.name]

    @property
    def path(self) -> str:
        """Its name, after its group's if it is in one."""
        if self.source.format == "GeoTIFF" and self.source.group == self.name:
            return self.name
        return f"{self.source.group}/{self.name}".lstrip("/")

    def require_readable(self) -> None:
        if self.source.refusal:
            raise GridsolarError(f"{self.source.name} {self.source.refusal}")


Roles = dict[str, list[Found]]


def choose(sources: list[Source], options: Options) -> Roles:
    """The variables for "ghi" (or "direct" and "diffuse") and "sunshine", one from each source.

    With ``own_split``, "ghi" comes with one of `PARTS`.
    """
    roles = {
        "ghi": _gather(sources, "ghi", options.ghi_var),
        "sunshine": _gather(sources, "sunshine", options.sunshine_var),
    }
    if not roles["ghi"] and options.ghi_var is None:
        parts = {role: _gather(sources, role, None) for role in ("direct", "diffuse")}
        roles |= parts if all(parts.values()) else {}
    roles = {role: found for role, found in roles.items() if found} or _unnamed(sources, options)
    if not roles:
        raise _nothing_found(sources)
    chosen = [found for group in roles.values() for found in group]
    for found in chosen:
        found.require_readable()
    if doubtful := next((found.source for found in chosen if found.source.doubt), None):
        doubt(f"{doubtful.name} {doubtful.doubt}", options.strict)
    used = {found.source.name for found in chosen}
    if part := own_part(sources, roles):
        role, candidates = part
        used |= {s.name for s in sources if any(_candidates(s, kind) for kind in PARTS)}
        if options.own_split and "ghi" in roles:
            roles[role] = _one_a_file(candidates, role)
    elif options.own_split:
        raise _no_split(sources, roles)
    _warn_of_unused_files(sources, used)
    return roles


def passed_over(sources: list[Source], roles: Roles) -> list[Note]:
    """Each field that fills no role, and why."""
    chosen = {(found.source, found.name) for group in roles.values() for found in group}
    notes = []
    for source in sources:
        for name, variable in _maps(source).items():
            if (source, name) not in chosen:
                path = Found(source, name, "").path
                notes.append(Note.passed_over(path, _why_unused(name, variable)))
    return notes


def _why_unused(name: str, variable: xr.Variable) -> str:
    if kind := _other_radiation(name, variable):
        return f"{kind} radiation"
    if {"ghi", "sunshine"} & set(roles_of(name, variable)):
        return "another variable fits better, or an option rules it out"
    return "not known as global radiation or sunshine"


def _other_radiation(name: str, variable: xr.Variable) -> str | None:
    """Such as "net", for radiation that is not global."""
    kind = other_kind(name, describe(variable), "ghi")
    return None if kind == "other" else kind


def _warn_of_unused_files(sources: list[Source], used: set[str]) -> None:
    # An archive or an output is taken as it came, with whatever else it holds.
    loose = [s for s in sources if not (s.is_output or (s.file and s.file.member))]
    if unused := list(dict.fromkeys(s.name for s in loose if s.name not in used)):
        name = unused[0]
        warn(
            f"Left out {len(unused)} input(s) with no global radiation or sunshine, such as "
            f"{name}, which has {_contents([s for s in sources if s.name == name])}."
        )
    if others := [note.value for s in sources for note in s.notes if note.reason == OTHER_FORMAT]:
        warn(
            f"Left out {len(others)} grid(s) in another format than the rest of their folder or "
            f"archive, such as {others[0]}. To read them too, name the files themselves."
        )


def own_part(sources: list[Source], roles: Roles) -> tuple[str, list[Found]] | None:
    """The role and the candidates of the field that would best split the global radiation."""
    if "ghi" not in roles:
        return ("diffuse", roles["diffuse"]) if "diffuse" in roles else None
    whole = {found.name for found in roles["ghi"]}
    parts = {role: [found for s in sources for found in _candidates(s, role)] for role in PARTS}
    usable = [role for role, found in parts.items() if found and found[0].name not in whole]
    # MeteoSwiss's diffuse field leaves out the horizon, which its global and direct fields include.
    usable.sort(key=lambda role: "without horizon" in describe(parts[role][0].variable).lower())
    return (usable[0], parts[usable[0]]) if usable else None


def _gather(sources: list[Source], role: str, wanted: str | None) -> list[Found]:
    if wanted is None:
        return _one_a_file([found for s in sources for found in _candidates(s, role)], role)
    if wanted == "none":
        return []
    keyword, path = f"{role}_var", wanted.lstrip("/")
    every = [Found(s, str(name), option(keyword)) for s in sources for name in s.dataset.variables]
    named = (
        [found for found in every if found.path == path]
        or [found for found in every if found.name == path]
        or [found for found in every if _is_band_named(found, path)]
    )
    if not named:
        file = _first_file(sources)
        raise GridsolarError(
            f"{option(keyword, wanted)}: {file[0].name} has no such variable, only "
            f"{_contents(file)}."
        )
    first = named[0]
    if first.source.format in ("GRIB", "GeoTIFF"):  # whose parts differ in more than their times
        for rivals in _by_file(named):
            _require_one(rivals, role)
    own_output = "gridsolar_step" in first.source.dataset.attrs  # the atlas reads its dhi
    kind = other_kind(first.name, describe(first.variable), role)
    if role == "ghi" and not own_output and kind:
        warn(
            f"{wanted} looks like {kind} radiation. "
            f"It is taken for global, as {option(keyword)} asks."
        )
    return named


def _is_band_named(found: Found, name: str) -> bool:
    if found.source.format != "GeoTIFF" or found.name not in found.source.dataset.data_vars:
        return False
    return name.replace(" ", "_") in (found.source.group, found.variable.attrs.get("long_name"))


def _candidates(source: Source, role: str) -> list[Found]:
    """The source's variables with the best evidence of filling the role."""
    if roles_of not in source.known:
        source.known[roles_of] = {name: roles_of(name, v) for name, v in _fields(source).items()}
    ranks = {name: roles.get(role) for name, roles in source.known[roles_of].items()}
    best = min((rank for rank in ranks.values() if rank is not None), default=-1)
    return [Found(source, name, EVIDENCE[best]) for name, rank in ranks.items() if rank == best]


def _one_a_file(candidates: list[Found], role: str) -> list[Found]:
    """Those in a file's root, or else those of its groups that have the best evidence."""

    def rank(found: Found) -> tuple[bool, int]:
        return bool(found.source.group), EVIDENCE.index(found.reason)

    chosen = []
    for rivals in _by_file(candidates):
        best_rank = min(map(rank, rivals))
        best = [found for found in rivals if rank(found) == best_rank]
        _require_one(best, role)
        chosen += best
    return chosen


def _by_file(candidates: list[Found]) -> list[list[Found]]:
    files: dict[object, list[Found]] = {}
    for found in candidates:
        files.setdefault(found.source.file or found.source, []).append(found)
    return list(files.values())


def _require_one(rivals: list[Found], role: str) -> None:
    if len(paths := dict.fromkeys(found.path for found in rivals)) == 1:
        return
    if role in PARTS:
        quantity, remedy = f"{PARTS[role]} radiation", "Keep only one."
    else:
        quantity = "radiation" if role == "ghi" else role
        remedy = f"Choose one with {option(f'{role}_var')}."
    raise GridsolarError(
        f"{rivals[0].source.name} has several candidates for {quantity}: "
        f"{', '.join(paths)}. {remedy}"
    )


def _unnamed(sources: list[Source], options: Options) -> Roles:
    """A bare DataArray or raster is whatever its units say it is."""
    bare = [Found(s, UNNAMED, "its units") for s in sources if UNNAMED in s.dataset]
    if len(bare) > 1 and not all(found.source.file for found in bare):
        return {}
    for role, parse in (("ghi", radiation_units), ("sunshine", sunshine_units)):
        given = getattr(options, f"{role}_units")
        stated = [found for found in bare if parse(str(found.variable.attrs.get("units", "")))]
        if not (parse(given) if given else stated):
            continue
        fitting = []
        for rivals in _by_file(bare):
            rivals = [found for found in rivals if found in stated] or rivals
            _require_one(rivals, role)
            fitting += [f for f in rivals if not other_kind("", describe(f.variable), role)]
        return {role: fitting} if fitting else {}
    return {}


def _nothing_found(sources: list[Source]) -> GridsolarError:
    file = _first_file(sources)
    first = file[0]
    name = first.path if first.file and first.file.member else first.name
    found = f"Found no global radiation or sunshine in {name}, which has {_contents(file)}."
    fields = [pair for source in file for pair in _maps(source).items()]
    kinds = {_other_radiation(*pair) for pair in fields}
    if any(kinds) and not any(_could_be_wanted(*pair) for pair in fields):
        return GridsolarError(
            f"{found} None of that is global radiation. Add the files that hold global radiation "
            "(such as ERA5's ssrd, SARAH's SIS or CMIP's rsds), or both its direct and its "
            "diffuse part on the horizontal."
        )
    if first.format == "GeoTIFF" and UNNAMED in first.dataset:
        return GridsolarError(
            f"{first.name} does not say what it holds. For global radiation give its units with "
            f"{option('ghi_units')}, such as kWh/m2/day; for sunshine, with "
            f"{option('sunshine_units')}."
        )
    return GridsolarError(
        f"{found} Name the variable with {option('ghi_var')} or {option('sunshine_var')}."
    )


def _could_be_wanted(name: str, variable: xr.Variable) -> bool:
    """Whether nothing that is said of a field rules out global radiation."""
    units = str(variable.attrs.get("units", ""))
    is_other = other_kind(name, describe(variable), "ghi")
    return not is_other and bool(radiation_units(units) or not (units or describe(variable)))


def _no_split(sources: list[Source], roles: Roles) -> GridsolarError:
    if "input_split" in sources[0].dataset.attrs:
        return GridsolarError(
            "This grid was opened without the input's own split. Open it with own_split=True."
        )
    lacking = "direct or diffuse" if "ghi" in roles else "global"
    return GridsolarError(
        f"{option('model', 'input')} keeps the input's own split, and the input has no "
        f"{lacking} radiation, only {_contents(_first_file(sources))}. Add the files that hold it "
        "(such as ERA5's fdir, SARAH's SID or CMIP's rsdsdiff), or choose another model."
    )


def _first_file(sources: list[Source]) -> list[Source]:
    first = sources[0]
    return [s for s in sources if s is first or (first.path and s.path == first.path)]


def _fields(source: Source) -> dict[str, xr.Variable]:
    dataset = source.dataset
    coords = set(dataset.coords)
    return {
        str(name): variable
        for name, variable in dataset.variables.items()
        if name not in coords and variable.ndim and variable.dtype.kind in "fium"
    }


def _maps(source: Source) -> dict[str, xr.Variable]:
    """The fields apart from those that describe others, such as bounds and positions."""
    fields = _fields(source)
    most = max((variable.ndim for variable in fields.values()), default=0)
    return {name: variable for name, variable in fields.items() if variable.ndim == most}


def _contents(sources: list[Source]) -> str:
    """The sources' fields, and why those that look like radiation will not do."""
    labels = {}
    for source in sources:
        for name, variable in _maps(source).items():
            kind, path = _other_radiation(name, variable), Found(source, name, "").path
            labels[path] = f"{path} ({kind} radiation)" if kind else path
    listed = list(labels.values())
    more = ", ..." if len(listed) > _MOST_LISTED else ""
    return ", ".join(listed[:_MOST_LISTED]) + more or "no variables"
