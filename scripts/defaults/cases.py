"""Each default model, and the forms among which the cross-validation chooses for it."""

from dataclasses import dataclass
from itertools import product

from gridsolar.models.places import PLACES
from gridsolar.stations.fitting.forms import Form

LOW_SUN = "(1-S)*max(0.35-h,0)"
_DAILY_K, _DAILY_S = "K K**2 K**3 h K*h", "S S**2 S**3 sqrt(S) S*h"
_SKY = {
    ("day", "global"): [_DAILY_K],
    ("day", "both"): [f"{_DAILY_K} {_DAILY_S}"],
    ("day", "sunshine"): [f"{_DAILY_S} h", f"{_DAILY_S} h {LOW_SUN}"],
    ("month", "global"): ["K h"],
    ("month", "both"): ["K S h"],
    ("month", "sunshine"): ["S h", "S h S*h", f"S h {LOW_SUN}"],
}
_HEIGHT, _WHERE = "altitude/1000", "altitude/1000 cos(latitude)"
# Linke turbidity counts water vapour too, and only its high values mark dust.
_CLIMATOLOGY = {
    "day": ["", "max(linke-4,0)", *(f"{t} {_HEIGHT}" for t in ("max(linke-4,0)", "linke"))],
    "month": ["", "linke", f"linke {_HEIGHT}", _WHERE, f"linke {_WHERE}"],
}
_BESIDE_AEROSOL = {"day": ["", _HEIGHT], "month": ["", _WHERE]}
# By day, snow sets the slope, and at that slope a straight line would put a step on every coast.
_ALBEDO = {"day": ["max(albedo-0.3,0)"], "month": ["max(albedo-0.3,0)", "albedo"]}
# In the order in which `auto` prefers them.
_ATMOSPHERES = [
    *(("aod", "angstrom", "albedo"), ("aod", "albedo"), ("aod", "angstrom"), ("aod",)),
    *(("albedo",), ()),
]


@dataclass(frozen=True)
class Case:
    step: str
    inputs: str  # "global", "both" or "sunshine"; or "global_model" for H/H0
    atmosphere: tuple[str, ...] = ()

    @property
    def id(self) -> str:
        short = {"global": "k", "both": "ks", "sunshine": "s", "global_model": "global"}
        return "_".join(["gridsolar2", self.step, short[self.inputs], *self.atmosphere])

    @property
    def held_at(self) -> dict[str, float]:
        """Coefficients that are not fitted. By month, no free form beats fao56 over the year."""
        is_monthly_global = (self.step, self.inputs) == ("month", "global_model")
        return {"1": 0.25, "S": 0.5} if is_monthly_global else {}

    @property
    def forms(self) -> list[Form]:
        if self.inputs == "global_model":
            base = "S" if self.held_at else "S sqrt(S) h"
            return [self._form(text, "linear", "global") for text in (base, f"{base} {LOW_SUN}")]
        aerosol = [PLACES[name].term for name in self.atmosphere if name != "albedo"]
        parts = product(
            _SKY[self.step, self.inputs],
            (_BESIDE_AEROSOL if aerosol else _CLIMATOLOGY)[self.step],
            [" ".join(aerosol)],
            _ALBEDO[self.step] if "albedo" in self.atmosphere else [""],
        )
        return [self._form(" ".join(part), "logistic", "diffuse") for part in parts]

    def _form(self, terms: str, link: str, kind: str) -> Form:
        return Form(self.id, tuple(terms.split()), link, kind)


def diffuse_cases(step: str, inputs: str) -> list[Case]:
    if step == "month" and inputs != "global":  # they do no better than K alone: for comparison
        return [Case(step, inputs)]
    # Snow misleads K, which a model in S alone does not use.
    usable = (air for air in _ATMOSPHERES if inputs != "sunshine" or "albedo" not in air)
    return [Case(step, inputs, atmosphere) for atmosphere in usable]
