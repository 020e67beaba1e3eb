"""The forms that compete in a calibration, and the rows that all of them can use."""

import logging

import numpy as np
import pandas as pd

from gridsolar.errors import GridsolarError, warn
from gridsolar.io.stations.measurements import StationTable
from gridsolar.keywords import option
from gridsolar.models.places import BUNDLED, PLACES
from gridsolar.stations import samples
from gridsolar.stations.fitting import regression
from gridsolar.stations.fitting.forms import FORMS, Form, get_form

log = logging.getLogger("gridsolar")

_SUNSHINE_SHARE = 0.8  # of the data must have sunshine for the forms that use it to compete
_STATIONS_FOR_PLACES = 8  # with fewer, a term that varies from place to place fits their quirks
_ADDITIONS = (
    *(("linke",), ("altitude",), ("linke", "altitude")),
    *(("aod",), ("albedo",), ("aod", "angstrom"), ("aod", "albedo"), ("aod", "angstrom", "albedo")),
)


def candidates(
    table: StationTable,
    rows: pd.DataFrame,
    form: str | int | None,
    target: str | None,
    sunshine: bool,
) -> tuple[pd.DataFrame, list[Form]]:
    """The forms that compete, and the rows that all of them can use."""
    named = None if form is None else get_form(form)
    kind = target or (named.kind if named else "diffuse" if rows["dhi"].count() else "global")
    if kind not in ("diffuse", "global") or (named and named.kind != kind):
        raise GridsolarError(
            f"{option('target')} is diffuse or global and must suit {option('form')}; not {kind!r}."
        )
    usable = samples.for_kind(rows, kind)
    forms = [named] if named else [f for f in FORMS.values() if f.kind == kind]
    if kind == "diffuse" and not named and len(usable):
        share = np.average(usable["S"].notna(), weights=samples.station_weights(usable))
        if not sunshine or share < _SUNSHINE_SHARE:
            forms = [f for f in forms if not f.uses("S")]
        if sunshine and 0 < share < _SUNSHINE_SHARE:
            log.info("Only %.0f %% of the data has sunshine, so it is not used.", 100 * share)
    if not sunshine and all(f.uses("S") for f in forms):
        what = named.name if named else "A model of global radiation"
        warn(f"{what} needs sunshine, so {option('sunshine', False)} is not used.")
    complete = usable.dropna(subset="S") if any(f.uses("S") for f in forms) else usable
    if named and named.places:
        complete = _with_places(complete, named)
    if named and "log(S)" in named.terms:
        complete = complete[complete["S"] > 0]
    elif (complete["S"] == 0).any():
        forms = [f for f in forms if "log(S)" not in f.terms]
    if complete.empty:
        needs = "sunshine and global" if kind == "global" else "diffuse and global"
        extra = " and sunshine" if len(usable) else ""
        raise samples.lack(table, rows, f"{needs} radiation{extra}")
    if len(complete) < len(usable):
        log.info("Left out %d rows that lack an input of the form.", len(usable) - len(complete))
    return regression.with_terms(complete.reset_index(drop=True), forms), forms


def additions(rows: pd.DataFrame) -> tuple[pd.DataFrame, tuple[tuple[str, ...], ...]]:
    """The sets of place predictors that are worth a trial, and the rows with their terms."""
    known = samples.known_places(rows)
    if rows["station"].nunique() < _STATIONS_FOR_PLACES:
        known -= BUNDLED
    sets = tuple(places for places in _ADDITIONS if known.issuperset(places))
    return regression.with_terms(rows, [Form("", ()).plus(*places) for places in sets]), sets


def _with_places(rows: pd.DataFrame, form: Form) -> pd.DataFrame:
    for name in form.places if len(rows) else ():
        if name not in rows or rows[name].isna().all():
            remedy = (
                f"Give the stations' longitudes with {option('lon')} or {option('positions')}."
                if PLACES[name].bundled
                else f"Add a file that has it with {option('atmosphere')}."
            )
            raise GridsolarError(f"The form {form.name} needs {name}. {remedy}")
    return rows.dropna(subset=form.places)
