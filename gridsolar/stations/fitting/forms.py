"""The forms that `calibrate` can fit."""

import re
from dataclasses import dataclass, replace

import numpy as np

from gridsolar.errors import GridsolarError
from gridsolar.keywords import option
from gridsolar.models.places import PLACES


@dataclass(frozen=True)
class Form:
    """A constant and a coefficient for each term.

    `link` is "linear" for a + b x + ..., "logistic" for 1 / (1 + exp(-(a + b x + ...))), and
    "exponent" for a + exp(b x) + ...
    """

    name: str
    terms: tuple[str, ...]
    link: str = "linear"
    kind: str = "diffuse"

    @property
    def size(self) -> int:
        return 1 + len(self.terms)

    @property
    def places(self) -> list[str]:
        return [name for name in PLACES if self.uses(name)]

    def uses(self, symbol: str) -> bool:
        return any(symbol in re.findall(r"\w+", term) for term in self.terms)

    def plus(self, *places: str) -> "Form":
        """The form with the usual term of each of these predictors as well."""
        terms = (*self.terms, *(PLACES[name].term for name in places))
        return replace(self, name="+".join([self.name, *places]), terms=terms)

    def curve(self, b: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The values, and their derivatives by the coefficients `b`. `x` starts with ones."""
        if self.link == "linear":
            return x @ b, x
        if self.link == "logistic":
            value = 0.5 + 0.5 * np.tanh(x @ b / 2)
            return value, (value * (1 - value))[:, None] * x
        powers = np.exp(np.minimum(x[:, 1:] * b[1:], 50))
        return b[0] + powers.sum(axis=1), np.column_stack([x[:, 0], powers * x[:, 1:]])

    def formula(self, b: np.ndarray) -> str:
        """The text that `models.formula` reads."""
        pattern = " + exp({:.9g}*{})" if self.link == "exponent" else " + {:.9g}*{}"
        rest = "".join(pattern.format(*pair) for pair in zip(b[1:], self.terms, strict=True))
        text = f"{b[0]:.9g}{rest}".replace("+ -0*", "+ 0*").replace("+ -", "- ")
        return f"logistic({text})" if self.link == "logistic" else text


def _forms(terms: dict[str, str], link: str = "linear", kind: str = "diffuse") -> dict[str, Form]:
    return {name: Form(name, tuple(text.split()), link, kind) for name, text in terms.items()}


# The numbers are those of the equations in Khalil (2021).
_KHALIL = _forms(
    {
        "khalil_20": "S",
        "khalil_21": "S S**2",
        "khalil_22": "S S**2 S**3",
        "khalil_23": "log(S)",
        "khalil_24": "exp(S)",
        "khalil_26": "log(S) S",
        "khalil_27": "K",
        "khalil_28": "K K**2",
        "khalil_29": "K K**2 K**3",
        "khalil_30": "log(K)",
        "khalil_31": "exp(K)",
        "khalil_33": "K S",
        "khalil_34": "K K**2 S S**2",
        "khalil_35": "K K**2 K**3 S S**2 S**3",
        "khalil_36": "log(K) log(S)",
        "khalil_37": "exp(K) exp(S)",
    }
) | _forms({"khalil_25": "S", "khalil_32": "K", "khalil_38": "K S"}, "exponent")
_LOGISTIC = {
    "logistic": "K h",
    "logistic_k": "K",
    "logistic_k_cubic": "K K**2 K**3 h",
    "logistic_s": "S sqrt(S) h",
    "logistic_ks": "K S h",
    "logistic_ks_full": "K K**2 S sqrt(S) K*S h",
}
_ANGSTROM = {"angstrom_1": "S", "angstrom_2": "S S**2", "angstrom_3": "S S**2 S**3"}
FORMS = {
    **_forms(_LOGISTIC, "logistic"),
    **dict(sorted(_KHALIL.items())),
    **_forms(_ANGSTROM, kind="global"),
    **_forms({"logistic_global": "S sqrt(S) h"}, "logistic", "global"),
}


def get_form(name: str | int) -> Form:
    """A form by name. Khalil's answer to their number too, as 27, eq27 or khalil_2021_eq27.

    Place predictors may follow, as in logistic+linke+altitude.
    """
    text = str(name).lower().replace("å", "a").replace("ö", "o").replace("-", "_")
    key, *places = (part.strip() for part in text.split("+"))
    key = re.sub(r"^(khalil_?(2021_)?)?(eq[._ ]*)?(?=\d\d$)", "khalil_", key)
    key = re.sub(r"^angstrom_?(\d?)$", lambda match: f"angstrom_{match[1] or 1}", key)
    if key not in FORMS:
        raise GridsolarError(
            f"There is no form {name!r}. {option('form')} takes khalil_20 to khalil_38, "
            f"{', '.join(other for other in FORMS if other not in _KHALIL)}."
        )
    if unknown := [place for place in places if place not in PLACES]:
        raise GridsolarError(
            f"After a + {option('form')} takes {', '.join(PLACES)}; not {unknown[0]!r}."
        )
    if places and FORMS[key].link == "exponent":
        raise GridsolarError(f"{key} is not a sum of terms, so it takes no place terms.")
    return FORMS[key].plus(*dict.fromkeys(places))
