"""Recognise aerosol and albedo among a file's variables, and pass over what only resembles them."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr

from gridsolar.errors import GridsolarError
from gridsolar.io.reader.formats.files import Note
from gridsolar.io.reader.formats.labels import UNNAMED
from gridsolar.io.reader.formats.sources import Source
from gridsolar.io.reader.quantities import describe
from gridsolar.io.reader.variables import Found
from gridsolar.keywords import option

WAVELENGTH = 550.0  # nm, at which the models take the optical depth
_SHORTEST, _LONGEST = 300, 2300  # nm; in a name, other numbers are no wavelengths
_YEARS = range(1800, 2101)


@dataclass(frozen=True)
class _Clues:
    """Regular expressions for one kind of variable."""

    names: tuple[str, ...]  # in order of preference, for a file that has several
    standard_name: str
    words: str | None = None  # in its name or long name
    word_of_a_raster: str | None = None  # rasters have nothing but their names
    decoys: tuple[str, ...] = ()  # keys of `_DECOYS`. They outweigh all the rest


_DECOYS = {
    "of a part of the aerosol": (
        r"dust|salt|sul(f|ph)|carbon|organic|nitrate|ammoni|smoke|\bash\b|volcan|stratosph|anthropo"
        r"|natural|\bfine|coarse|\bpm ?\d|aerosol water|water in|\bdry\b|biomass|one species"
        r"|\b(du|ss|su|bc|oc|om|ni|am|so4|no3|nh4|soa)(\b|aod|ext|angstr)"
    ),
    "not the whole extinction": r"absor[bp]|^abs|\baaod|scatter|layer|increment|\baloft\b",
    "of clouds": r"cloud(?!.?(free|screen))",
    "a statistic": (
        r"deviation|\bstd|\bsdev|\bvar\b|variance|uncertaint|error|anomal|\bcounts?\b|quality|flag"
        r"|\bq[ac]\b|histogram|\((spread|percentile|probability|extreme)\)|\bm(in|ax)(imum)?$"
    ),
    "an exponent": r"[aå]ngstr",
    "a turbidity": r"turbidity",
    "of a part of the spectrum": (
        r"visible|\bvis\b|\buv\b|infrared|\bnir\b|near ir|sa band ?\d|\bfor (direct|diffuse)"
    ),
    "not that of the ground as it is": (
        r"snow.?(albedo|free)|deep snow|ice albedo|planet|\btoa\b|at the top|scatter|background"
        r"|salinity"
    ),
    "under a clear sky": r"clear",
}
_OF_AEROSOL = ("of a part of the aerosol", "not the whole extinction", "of clouds", "a statistic")
_CLUES = {
    "aod": _Clues(
        names=(
            r"TOTEXTTAU|AODANA|AODVIS|AOD5502D|t?ao[dt](_?\d{3,4}(_?nm)?)?(_mean)?|od\d{3,4}aer"
            r"|AOD_(55|84)|Optical_Depth_0\d\d",
            r"AOD_55_ADJ|\w*AOD_550_Dark_Target_Deep_Blue_Combined(_Mean)*",
            r"\w*Optical_Depth_Land_(And_)?Ocean(_Mean)*",
        ),
        standard_name=r"atmosphere_optical_thickness_due_to_(ambient_)?aerosol(_particles)?",
        words=r"aerosol.*(optical (depth|thick)|extinction ao[dt])|optical (depth|thick).*aerosol",
        word_of_a_raster=r"\bt?ao[dt](\d|\b)|\bod\d+aer|totexttau|optical depth 0\d\d",
        decoys=(*_OF_AEROSOL, "an exponent"),
    ),
    "angstrom": _Clues(
        names=(r"TOTANGSTR|angstr(o|oe|ö)m(_exp(onent)?)?|ang\d+\w*",),
        standard_name=r"(aerosol_)?angstrom_exponent(_of_ambient_aerosol_in_air)?",
        words=r"[aå]ngstr(o|oe|ö)m.*(exponent|parameter)",
        word_of_a_raster=r"[aå]ngstr",
        decoys=(*_OF_AEROSOL, "a turbidity"),
    ),
    "albedo": _Clues(
        names=(
            r"albedo|fal|surface_albedo|sal|ALLSKY_SRF_ALB|\w*Albedo_WSA_shortwave",
            r"SRF_ALB_ADJ|\w*Albedo_BSA_shortwave",
        ),
        standard_name=r"surface_albedo",
        words=r"(surface|forecast|ground) albedo|^\w* albedo$",
        word_of_a_raster=r"\balbedo\b",
        decoys=(
            "of a part of the spectrum",
            "not that of the ground as it is",
            "of clouds",
            "a statistic",
        ),
    ),
    # CMIP has no albedo, but the two fluxes whose ratio it is.
    "reflected": _Clues(
        ("rsus",), "surface_upwelling_shortwave_flux_in_air", decoys=("under a clear sky",)
    ),
    "incoming": _Clues(
        ("rsds",), "surface_downwelling_shortwave_flux_in_air", decoys=("under a clear sky",)
    ),
}
_WAVELENGTH_AXIS = r"wavelength|lambda|wvl|spectral"
_SPECIES_AXIS = r"species|aerosol.?type|component|constituent"
_TOTAL = r"total( aerosol)?|tot|all|62000"  # the last is of GRIB's code table 4.233
_OPTICAL_THICKNESS = "parameter_0_20_102"  # of GRIB's code table 4.2, where ecCodes has no name
_ANY_SIZE = (0, 2**31 - 1)  # of particles. The second is ecCodes' missing value
_NO_FIELD = r".*(bnds|bounds)|x?(lat|lon)(g|itude|gitude)?|times?"
_MOST_LISTED = 12


@dataclass(frozen=True, eq=False)
class Candidate:
    found: Found
    kind: str  # a key of `_CLUES`
    rank: tuple[int, bool]  # by its name and its standard name; the lowest is the best
    wavelength: float | None = None  # nm, for an optical depth
    wavelength_source: str = ""
    layer: dict[str, int] = field(default_factory=dict)  # along wavelengths and species

    @property
    def label(self) -> str:
        places = "".join(f" [{dim} {position}]" for dim, position in self.layer.items())
        return self.found.path + places


def candidates(sources: list[Source]) -> tuple[list[Candidate], list[Note]]:
    """All that may be of use, and notes on the other fields. A file with nothing stops the run."""
    by_file: dict[object, list[Source]] = {}
    for source in sources:
        by_file.setdefault(tuple(source.files) or source, []).append(source)
    usable: list[Candidate] = []
    notes: list[Note] = []
    for parts in by_file.values():
        own: list[Candidate] = []
        others: list[Note] = []
        for source in parts:
            for name, variable in source.dataset.data_vars.items():
                if variable.dtype.kind in "fiu" and not re.fullmatch(_NO_FIELD, str(name), re.I):
                    layers, reasons = _recognised(Found(source, str(name), ""))
                    own += layers
                    others += reasons if variable.ndim else []
        if not own:
            raise _nothing_found(parts[0].name, others)
        usable += own
        notes += others
    return usable, notes


def best(rivals: list[Candidate]) -> list[Candidate]:
    """Of the candidates for one purpose, the best in each file. They must be one variable."""
    by_file: dict[object, list[Candidate]] = {}
    for candidate in rivals:
        source = candidate.found.source
        by_file.setdefault(source.file or source, []).append(candidate)
    chosen = []
    for own in by_file.values():
        best_rank = min(candidate.rank for candidate in own)
        chosen += [candidate for candidate in own if candidate.rank == best_rank]

    first, *others = chosen
    identity = _identity(first.found)
    for other in others:
        differences = [
            key for key, value in _identity(other.found).items() if value != identity[key]
        ]
        if differences:
            raise GridsolarError(
                f"{option('atmosphere')} has the same quantity twice, with another "
                f"{differences[0]}: {first.label} in {first.found.source.name} and "
                f"{other.label} in {other.found.source.name}. Keep one."
            )
    return chosen


def _identity(found: Found) -> dict[str, Any]:
    """What must agree for two variables to be parts of one series."""
    attrs, dataset = found.variable.attrs, found.source.dataset
    levels = [
        variable.values.item()
        for name, variable in dataset.variables.items()
        if variable.size == 1 and re.fullmatch(r"p?lev(el)?|\w+_level|height|altitude", str(name))
    ]
    return {
        "name": found.name,
        "level": [*levels, attrs.get("GRIB_level") or None, attrs.get("GRIB_bottom")],
        "range of sizes": [attrs.get("GRIB_size") or None, attrs.get("GRIB_largest_size") or None],
        "model": str(dataset.attrs.get("source_id")),
    }


def _recognised(found: Found) -> tuple[list[Candidate], list[Note]]:
    """The layers of a variable that are of use, and why any others are not."""
    name = _name(found)
    standard_name = str(found.variable.attrs.get("standard_name", ""))
    long_name = str(found.variable.attrs.get("long_name", ""))
    why_not = "not known as aerosol or albedo"
    for kind, clues in _CLUES.items():
        by_name = [bool(re.fullmatch(pattern, name, re.IGNORECASE)) for pattern in clues.names]
        by_standard_name = bool(re.fullmatch(clues.standard_name, standard_name))
        by_words = _search(clues.words, f"{name} {long_name}")
        if found.source.format == "GeoTIFF":
            by_words |= _search(clues.word_of_a_raster, name.replace("_", " "))
        if not (any(by_name) or by_standard_name or by_words):
            continue
        whole = re.sub(r"\b(includ|incl\.|sum of).*", "", long_name)  # a total may list its parts
        words = f"{name} {whole} {standard_name}".replace("_", " ").strip()
        if decoy := next((key for key in clues.decoys if _search(_DECOYS[key], words)), None):
            why_not = decoy
            continue
        reason = "its name" if any(by_name) else "its long name"
        found = replace(found, reason="its standard name" if by_standard_name else reason)
        place_of_name = by_name.index(True) if any(by_name) else len(by_name)
        candidate = Candidate(found, kind, (place_of_name, not by_standard_name))
        totals, notes = _total_of_the_species(candidate)
        if kind == "aod":
            totals = [band for total in totals for band in _by_wavelength(total)]
        return totals, notes
    return [], [Note.passed_over(found.path, why_not)]


def _name(found: Found) -> str:
    """Its own, or else what its GRIB code or the name of its raster file says."""
    source = found.source
    if found.name == _OPTICAL_THICKNESS and found.variable.attrs.get("GRIB_size", 0) in _ANY_SIZE:
        return "aod"
    if source.format != "GeoTIFF":
        return found.name
    stem = source.dataset.attrs["file_name"]
    if re.fullmatch(r"[\d_]+(nm|um)|wavelength=.*", found.name):
        return f"{stem}_{found.name}"
    return stem if found.name == UNNAMED and not source.group else found.name


def _total_of_the_species(candidate: Candidate) -> tuple[list[Candidate], list[Note]]:
    """Where a coordinate or an attribute names species, only their total will do."""
    found = candidate.found
    of_a_part = "of a part of the aerosol"
    if candidate.kind not in ("aod", "angstrom"):
        return [candidate], []
    stated = [
        xr.Variable((), value)
        for key, value in found.variable.attrs.items()
        if re.fullmatch(rf"(GRIB_)?({_SPECIES_AXIS})", key, re.IGNORECASE) and np.isscalar(value)
    ]
    for axis in [*_axes(found, _SPECIES_AXIS), *stated]:
        labels = np.ravel(axis.values).astype(str).tolist()
        is_total = [bool(re.fullmatch(_TOTAL, label.strip(), re.IGNORECASE)) for label in labels]
        notes = [
            Note.passed_over(f"{found.path} [{label}]", of_a_part)
            for label, total in zip(labels, is_total, strict=True)
            if not total
        ]
        if not any(is_total):
            return [], notes
        return [replace(candidate, layer={str(d): is_total.index(True) for d in axis.dims})], notes
    return [candidate], []


def _axes(found: Found, pattern: str) -> list[xr.Variable]:
    """The variable's coordinates, scalar or along one dimension, that are named like this."""
    variable, dataset = found.variable, found.source.dataset
    linked = str((variable.encoding | variable.attrs).get("coordinates", "")).split()
    axes = []
    for name, axis in dataset.variables.items():
        is_along = axis.ndim == 1 and set(axis.dims) <= set(variable.dims)
        is_scalar = not axis.ndim and (name in linked or name in dataset.coords)
        if (is_along or is_scalar) and _search(pattern, f"{name} {describe(axis)}"):
            axes.append(axis)
    return axes


def _by_wavelength(depth: Candidate) -> list[Candidate]:
    """An optical depth at each of its wavelengths."""
    axes = [axis for axis in _axes(depth.found, _WAVELENGTH_AXIS) if axis.dtype.kind in "fiu"]
    dimension = next((axis for axis in axes if axis.ndim), None)
    if dimension is not None:
        (dim,) = map(str, dimension.dims)
        return [
            replace(
                depth,
                wavelength=wavelength,
                wavelength_source=f"the dimension {dim}",
                layer=depth.layer | {dim: position},
            )
            for position, wavelength in enumerate(_nanometres(dimension.values))
        ]
    found = depth.found
    attrs, file_attrs = found.variable.attrs, found.source.dataset.attrs
    # A scalar coordinate comes after the names: a merged file shares it among all its variables.
    claims = {
        "its attributes": _wavelength_stated(attrs.get("wavelength")),
        "its long name": _wavelength_with_unit(str(attrs.get("long_name", ""))),
        "its name": _wavelength_in_name(_name(found)),
        "its coordinate": _wavelength_stated(axes[0].values if axes else None),
        "the file's attributes": _wavelength_stated(file_attrs.get("wavelength")),
        "the file's name": _wavelength_in_name(str(file_attrs.get("file_name", ""))),
        "assumed, as none is stated": WAVELENGTH,
    }
    source = next(source for source in claims if claims[source])
    return [replace(depth, wavelength=claims[source], wavelength_source=source)]


def _wavelength_stated(value: Any) -> float | None:
    if re.fullmatch(r"\d*\.?\d+(e-?\d+)?", str(value)):
        return _nanometres(float(value))[0]
    return _wavelength_with_unit(str(value))


def _wavelength_with_unit(text: str) -> float | None:
    if microns := re.search(r"(\d[._p]\d+)[ _]?(um|µm|μm|micro)", text):
        return round(1000 * float(re.sub("[_p]", ".", microns[1])))
    nanometres = re.search(r"(?<![\d.])(\d{3,5}(\.\d+)?)[ _]?nm", text)
    return float(nanometres[1]) if nanometres else None


def _wavelength_in_name(name: str) -> float | None:
    if wavelength := _wavelength_with_unit(name):
        return wavelength
    # NASA POWER's AOD_84 and MODIS's Optical_Depth_047 count in tens of nanometres.
    tens = re.search(r"(?:ao[dt]|depth)_?0?([3-9]\d)(?![\da-z])", name, re.IGNORECASE)
    if tens:
        return 10.0 * int(tens[1])
    numbers = map(int, re.findall(r"(?<![\d.])\d{3,4}(?!\d|k?m(?![a-z]))", name))
    plausible = (n for n in numbers if _SHORTEST <= n <= _LONGEST and n not in _YEARS)
    return next(map(float, plausible), None)


def _nanometres(wavelengths: Any) -> list[float]:
    """Light's wavelengths in metres, micrometres and nanometres are too far apart to confuse."""
    values = np.ravel(wavelengths).astype(float)
    in_metres, in_micrometres = values.max() < 1e-3, values.min() < 50
    factor = 1e9 if in_metres else 1e3 if in_micrometres else 1
    return np.rint(values * factor).tolist()


def _search(pattern: str | None, text: str) -> bool:
    return bool(pattern and re.search(pattern, text, re.IGNORECASE))


def _nothing_found(file: str, others: list[Note]) -> GridsolarError:
    names = ", ".join(note.value for note in others[:_MOST_LISTED])
    return GridsolarError(
        f"{option('atmosphere')} needs total aerosol optical depth, the Ångström exponent or "
        f"surface albedo, and {file} has only {names or 'coordinates'}. The depth of one species, "
        "or of absorption alone, will not do. If a variable or a raster is one of the three, name "
        "it aod550, angstrom or albedo."
    )
