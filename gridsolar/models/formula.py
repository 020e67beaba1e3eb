"""Read the formula of a daily, monthly or hourly model, and turn it into functions.

A formula is made of numbers, symbols, ``+ - * / **``, the `FUNCTIONS`, and pieces such as
``0.952 if K <= 0.13 else ...``. Its text is never run. It is parsed, a new tree is built from those
parts alone, and the functions are made from that tree.
"""

import ast
import math
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from gridsolar.errors import GridsolarError
from gridsolar.kernels import elementary
from gridsolar.kernels.compile import inline
from gridsolar.models.places import PLACES

MOST_CHARACTERS = 2000

# The symbols of a daily or monthly formula, beside the `PLACES`.
SKY_SYMBOLS = {
    "K": "clearness_index",
    "S": "sunshine_fraction",
    "ws": "sunset_angle",  # degrees
    "h": "sun_height",  # the mean sine of the sun's elevation by day
}
HOURLY_SYMBOLS = {
    "k": "clearness_index",
    "K": "daily_clearness",
    "psi": "persistence",  # the mean k of the hours before and after
    "v": "variability",
    "t": "solar_time",  # hours
    "alpha": "solar_elevation",  # degrees
    "h": "cos_zenith",
    "m": "air_mass",
    "aod": "aod",
    "albedo": "albedo",
}
# Each function of a formula, and how many arguments it takes. Angles are in degrees.
FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    "logistic": (elementary.logistic, 1),
    "exp": (elementary.exp, 1),
    "log": (elementary.log, 1),
    "sqrt": (elementary.sqrt, 1),
    "cos": (elementary.cos_degrees, 1),
    "max": (elementary.at_least, 2),
    "min": (elementary.at_most, 2),
}
# All that a function made from a formula can see.
_NAMESPACE = {
    "__builtins__": {},
    "__name__": __name__,
    "where": elementary.where,
    "held": elementary.held,
    "abs": np.abs,
    "isnan": np.isnan,
    "quiet_nan": elementary.quiet_nan,
    **{name: function for name, (function, _) in FUNCTIONS.items()},
}
_OPERATORS = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow)
_COMPARISONS = (ast.Lt, ast.LtE, ast.Gt, ast.GtE)
_WHOLE_POWERS = range(2, 10)  # which compile to multiplications
_LEAST_CLEARNESS = 1e-20  # to divide D/H0 by
_functions_by_form: dict[str, Callable[..., Any]] = {}

Limits = tuple[tuple[str, float, float], ...]  # symbols, each with its lowest and highest value


@dataclass(frozen=True, eq=False)
class Equation:
    """A formula as ``function(coefficients, *symbols)``, for numpy arrays and for kernels.

    The numbers are kept apart from the function. So they can be float32 or float64, and formulas
    that differ only in their numbers share one function, and the loops compiled around it.
    """

    function: Callable[..., Any]
    numbers: tuple[float, ...]

    def coefficients(self, dtype: Callable[[float], Any]) -> tuple[Any, ...]:
        return tuple(dtype(number) for number in self.numbers)

    def __call__(self, *symbols: Any) -> Any:
        with np.errstate(all="ignore"):
            return self.function(self.numbers, *symbols)


@lru_cache(maxsize=256)
def parse(text: str, is_hourly: bool = False) -> ast.expr:
    """The checked tree of a formula."""
    if len(text) > MOST_CHARACTERS:
        raise GridsolarError(f"A formula may have {MOST_CHARACTERS} characters, not {len(text)}.")
    try:
        written = ast.parse(text.strip(), mode="eval").body
        tree = _checked(written, [*HOURLY_SYMBOLS] if is_hourly else [*SKY_SYMBOLS, *PLACES])
        ast.unparse(tree)  # A tree too deep for this is too deep for the compiler.
        if not is_hourly:
            _without_places(tree)
    except (SyntaxError, ValueError, TypeError, OverflowError) as error:
        raise GridsolarError(f"Cannot read the formula {text!r:.300}: {error}") from None
    except (RecursionError, MemoryError):
        raise GridsolarError(f"Cannot read the formula {text!r:.40}: it nests too deeply") from None
    return tree


@lru_cache(maxsize=1024)
def symbols_in(tree: ast.expr) -> frozenset[str]:
    names = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
    return frozenset(names - _NAMESPACE.keys())


@lru_cache(maxsize=256)
def daily_equation(tree: ast.expr, per_clearness: bool) -> Equation:
    """A function of K, S, ws, h and the value of `place_equation`. D/H0 `per_clearness` is D/H."""
    of_sky, _ = _without_places(tree)
    if per_clearness:
        clearness = _call("max", _name("K"), ast.Constant(_LEAST_CLEARNESS))
        of_sky = ast.BinOp(of_sky, ast.Div(), clearness)
    return _equation(of_sky, (*SKY_SYMBOLS, "place_term"))


@lru_cache(maxsize=256)
def place_equation(tree: ast.expr) -> Equation:
    """The sum of a daily or monthly formula's place terms, as a function of the `PLACES`."""
    _, place_term = _without_places(tree)
    return _equation(place_term, tuple(PLACES))


@lru_cache(maxsize=256)
def hourly_equation(tree: ast.expr, limits: Limits) -> Equation:
    """A function of the `HOURLY_SYMBOLS`, which it first holds within their limits."""
    return _equation(_within(tree, limits), tuple(HOURLY_SYMBOLS))


def scalar_function(
    name: str, tree: ast.expr, arguments: Sequence[str], limits: Limits
) -> Callable[..., Any]:
    """The whole formula as a function of its own symbols, which is NaN if any of them is."""
    tree = _within(tree, limits)
    for symbol in map(_name, arguments):
        tree = ast.IfExp(_call("isnan", symbol), _call("quiet_nan", symbol), tree)
    return _function(name, arguments, tree)


# Checking


def _checked(node: ast.expr, symbols: Collection[str]) -> ast.expr:
    """A new tree with the same meaning, made only of what a formula may have."""
    match node:
        case ast.Constant(int() | float() as number):
            return _number(number)
        case ast.Name(symbol) if symbol in symbols:
            return _name(symbol)
        case ast.UnaryOp(ast.USub(), operand):
            return _negative(_checked(operand, symbols))
        case ast.BinOp(left, operator, right) if isinstance(operator, _OPERATORS):
            first, second = _checked(left, symbols), _checked(right, symbols)
            if isinstance(operator, ast.Sub):  # so that a + b K and a - b K share their code
                operator, second = ast.Add(), _negative(second)
            return _worked_out(ast.BinOp(first, operator, second))
        case ast.Call(ast.Name(name), arguments, []) if _is_function(name, len(arguments)):
            return _worked_out(_call(name, *(_checked(item, symbols) for item in arguments)))
        case ast.IfExp(ast.Compare(left, [sign], [right]), body, orelse) if isinstance(
            sign, _COMPARISONS
        ):
            condition = ast.Compare(_checked(left, symbols), [sign], [_checked(right, symbols)])
            return _call("where", condition, _checked(body, symbols), _checked(orelse, symbols))
    raise ValueError(
        f"{ast.unparse(node):.40} cannot be in a formula, which is made of numbers, "
        f"{', '.join(symbols)}, + - * / **, {', '.join(FUNCTIONS)} and `A if K < B else C`"
    )


def _is_function(name: str, argument_count: int) -> bool:
    if name not in FUNCTIONS:
        return False
    _, expected = FUNCTIONS[name]
    return argument_count == expected


def _number(value: float) -> ast.expr:
    if not math.isfinite(value):
        raise ValueError("it has a number that is not finite")
    return ast.Constant(float(value))


def _negative(node: ast.expr) -> ast.expr:
    """Minus the node, with the sign in its leading number if it has one."""
    match node:
        case ast.Constant(float() as number):
            return ast.Constant(-number)
        case ast.BinOp(left, ast.Mult() | ast.Div() as operator, right):
            return ast.BinOp(_negative(left), operator, right)
    return ast.UnaryOp(ast.USub(), node)


def _worked_out(node: ast.expr) -> ast.expr:
    """The node, or its value if it has no symbol."""
    if any(isinstance(part, ast.Name) and part.id not in _NAMESPACE for part in ast.walk(node)):
        return node
    equation = _equation(node, ())
    with np.errstate(all="ignore"):
        return _number(equation.function(equation.coefficients(np.float64)))


def _without_places(tree: ast.expr) -> tuple[ast.expr, ast.expr]:
    """The formula with the one symbol `place_term` for its place terms, and the sum of those.

    They change slowly, so a grid works them out once for many days.
    """
    match tree:
        case ast.Call(ast.Name("logistic"), [inner]):
            of_sky, place_term = _without_places(inner)
            return _call("logistic", of_sky), place_term
    sky_terms, place_terms = [], []
    for term in _summands(tree):
        symbols = symbols_in(term)
        if symbols.isdisjoint(PLACES):
            sky_terms.append(term)
        elif symbols.isdisjoint(SKY_SYMBOLS):
            place_terms.append(term)
        else:
            raise ValueError(
                f"a term in {', '.join(PLACES)} must be added to the rest, and cannot have "
                f"{', '.join(SKY_SYMBOLS)} in it"
            )
    if not place_terms:
        return tree, ast.Constant(0.0)
    return _sum([*sky_terms, _name("place_term")]), _sum(place_terms)


def _summands(node: ast.expr) -> Iterator[ast.expr]:
    match node:
        case ast.BinOp(left, ast.Add(), right):
            yield from _summands(left)
            yield from _summands(right)
        case ast.UnaryOp(ast.USub(), operand):
            yield from map(_negative, _summands(operand))
        case _:
            yield node


# Making functions


def _equation(tree: ast.expr, arguments: tuple[str, ...]) -> Equation:
    numbers: list[float] = []

    def as_coefficient(leaf: ast.expr) -> ast.expr:
        if not (isinstance(leaf, ast.Constant) and isinstance(leaf.value, float)):
            return leaf
        numbers.append(leaf.value)
        return ast.Subscript(_name("c"), ast.Constant(len(numbers) - 1), ast.Load())

    body = _with_leaves(tree, as_coefficient)
    form = f"{', '.join(arguments)}: {ast.unparse(body)}"
    if form not in _functions_by_form:
        function = _function("formula", ("c", *arguments), body)
        function.__doc__ = form  # by which the kernel cache tells formulas apart
        _functions_by_form.setdefault(form, inline(function))
    return Equation(_functions_by_form[form], tuple(numbers))


def _function(name: str, arguments: Sequence[str], body: ast.expr) -> Callable[..., Any]:
    signature = ast.arguments([], [ast.arg(symbol) for symbol in arguments], None, [], [], None, [])
    expression = ast.fix_missing_locations(ast.Expression(ast.Lambda(signature, body)))
    outer = compile(expression, "<formula>", "eval")
    code = next(item for item in outer.co_consts if isinstance(item, CodeType))
    return FunctionType(code.replace(co_name=name, co_qualname=name), _NAMESPACE)


def _within(tree: ast.expr, limits: Limits) -> ast.expr:
    """The tree with each symbol held within its limits. A latitude loses its sign first."""
    ranges = {symbol: (lowest, highest) for symbol, lowest, highest in limits}

    def as_held(leaf: ast.expr) -> ast.expr:
        if not isinstance(leaf, ast.Name):
            return leaf
        value = _call("abs", leaf) if leaf.id == "latitude" else leaf
        if leaf.id not in ranges:
            return value
        return _call("held", value, *map(_number, ranges[leaf.id]))

    return _with_leaves(tree, as_held)


def _with_leaves(node: ast.expr, change: Callable[[ast.expr], ast.expr]) -> ast.expr:
    """A copy of a checked tree, with each number and symbol changed."""
    match node:
        case ast.BinOp(base, ast.Pow(), ast.Constant(float() as power)) if power in _WHOLE_POWERS:
            return ast.BinOp(_with_leaves(base, change), ast.Pow(), ast.Constant(int(power)))
        case ast.BinOp(left, operator, right):
            return ast.BinOp(_with_leaves(left, change), operator, _with_leaves(right, change))
        case ast.UnaryOp(operator, operand):
            return ast.UnaryOp(operator, _with_leaves(operand, change))
        case ast.Compare(left, signs, [right]):
            return ast.Compare(_with_leaves(left, change), signs, [_with_leaves(right, change)])
        case ast.Call(ast.Name(name), arguments):
            return _call(name, *(_with_leaves(item, change) for item in arguments))
    return change(node)


def _name(symbol: str) -> ast.expr:
    return ast.Name(symbol, ast.Load())


def _call(function: str, *arguments: ast.expr) -> ast.expr:
    return ast.Call(_name(function), list(arguments), [])


def _sum(terms: list[ast.expr]) -> ast.expr:
    return reduce(lambda total, term: ast.BinOp(total, ast.Add(), term), terms)
