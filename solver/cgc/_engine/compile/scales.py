"""The size of everything, inferred from the data, so that a change of units changes nothing.

Products multiply sizes, and the terms of a sum are alike in size. In logarithms these are linear
conditions, solved by least squares: dimensional analysis with numbers in place of units.
"""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cgc._algebra.calculus import gradient
from cgc._algebra.expression import ZERO, Expr, substitute, symbol, walk
from cgc._algebra.special import SPECIAL
from cgc._diagram.system import System
from cgc._engine.compile.ode.decades import least_share, with_implied_cells
from cgc._engine.compile.runs import Segment, pooled
from cgc._engine.compile.substitution import Substitution

_Form = dict[Hashable, float]
"""A linear form in the unknown logarithms; the key None holds its constant."""
_FEWEST_FOR_SPREAD = 5
"""The standard deviation of fewer cells is uncertain by 40 % or more."""
_CONSTANT_SPREAD = 1e-13
"""Of a column's size. A spread below it is a few hundred roundings, so the column is constant."""
_OBSERVED_WEIGHT, _DEFINITION_WEIGHT, _DOUBTED_WEIGHT = 10, 3, 0.01
"""Beside 1 for a guess or the terms of a sum. Squared, they put a decade between data, definitions
and those; doubted cells decide only what nothing else does."""
_TABLE_WEIGHT = 0.1
"""A table's range hints at the size of its input, but may be far wider than what is used of it."""
_RANK_TOLERANCE = 1e-9
"""Singular values below this share are rounding: the weights span only three decades."""
_MOST_LOGARITHM = 200
"""The cube of e²⁰⁰ is still a finite double."""
_FEWEST_FOR_PACE = 20
"""The autocorrelation of so many rows of white noise scatters by 1 / √20, about 0.2."""
_LEAST_CORRELATION = 0.2
"""With less between neighbouring rows, a signal is mostly noise or is not resolved."""
_DECORRELATED = 0.6
"""About exp(−½), the correlation of a Gaussian kernel at one length."""
_PACES_IN_RANGE = 10
"""Unless its data are faster, a function is taken to change like a sine of about one and a half
periods over its input's range."""
_FEWEST_INSIDE = 3
"""One or two cells may be no more than the values at the ends."""
_FAR_LARGER = 30
"""The balance gives only orders of magnitude, so it overrules cells only by a decade and a half."""
_LOG_SPREAD = 0.5
"""The spread of a positive function's logarithm, before any data: two of them are a factor of e."""


STANDARD = "a pure number"
"""The subject of a residual that has no unit, and the size 1."""


class Scale(NamedTuple):
    centre: float
    spread: float


@dataclass(frozen=True)
class Scales:
    sizes: dict[str, Scale]
    """Of each scalar, constant, random variable and equation."""
    functions: dict[tuple[str, int], Scale]
    """Of each component's Gaussian process: for a positive function, its logarithm."""
    paces: dict[str, float]
    """The correlation length along each input: how far its functions go to change by their
    spread."""
    depth: float = 1.0
    """If states are measured over many decades, the least share of its size that one falls to."""


def direct_views(system: System) -> dict[str, tuple[Expr, bool]]:
    """The scalars that equal a function's value or its exponential, noise aside. Each has the call,
    and whether it is the exponential."""
    expand = Substitution(system, ())
    quiet = {symbol(name): ZERO for name in system.randoms}
    views: dict[str, tuple[Expr, bool]] = {}
    for name, scalar in system.scalars.items():
        if scalar.definition is not None:
            for formula in (scalar.definition, expand(scalar.definition)):
                (value,) = substitute([formula], quiet)
                inner = value.args[0] if value.op == "exp" else value
                if inner.op == "call" and not any(inner.data.orders):
                    views.setdefault(name, (inner, value.op == "exp"))
    return views


def _observed_scale(cells: np.ndarray) -> Scale:
    """A few cells say little about the spread, which then falls back on their size."""
    size = float(np.sqrt(np.mean(cells**2)))
    spread = float(cells.std())
    varies = len(cells) >= _FEWEST_FOR_SPREAD and spread > _CONSTANT_SPREAD * size
    return Scale(float(cells.mean()), spread if varies else size)


def _combine(*terms: tuple[float, _Form]) -> _Form:
    result: _Form = {}
    for factor, form in terms:
        for key, value in form.items():
            result[key] = result.get(key, 0.0) + factor * value
    return result


class _Balance:
    def __init__(self, system: System, contrast: dict[tuple[str, int], float]) -> None:
        self._system, self._contrast = system, contrast
        self._conditions: list[_Form] = []

    def equate(self, left: _Form, right: _Form, weight: float = 1.0) -> None:
        self._conditions.append(_combine((weight, left), (-weight, right)))

    def pin(self, key: Hashable, size: float, weight: float) -> None:
        if size > 0:
            self.equate({key: 1.0}, {None: np.log(size)}, weight)

    def size(self, expression: Expr) -> _Form:
        forms: dict[Expr, _Form] = {}
        for node in walk([expression]):
            forms[node] = self._form(node, [forms[arg] for arg in node.args])
        return forms[expression]

    def _form(self, node: Expr, args: list[_Form]) -> _Form:
        match node.op:
            case "number":
                return {None: np.log(abs(node.data))} if 0 < abs(node.data) < np.inf else {}
            case "symbol":
                return {node.data: 1.0}
            case "call":
                name = node.data[:2]
                logarithm = self._system.functions[name[0]].function.positive
                form: _Form = {} if logarithm else {name: 1.0}
                for arg, order in zip(node.args, node.data.orders, strict=True):
                    form = _combine((1, form), (-order, {("pace", arg.data): 1.0}))
                if any(node.data.orders):
                    return form | {None: np.log(self._contrast.get(name, 1))}
                return form
            case "mul" | "div":
                return _combine((1, args[0]), (1 if node.op == "mul" else -1, args[1]))
            case "neg" | "abs":
                return args[0]
            case "square" | "sqrt":
                return _combine((2 if node.op == "square" else 0.5, args[0]))
            case "pow" if node.args[1].op == "number":
                return _combine((node.args[1].data, args[0]))
            case "pow":
                self.equate(args[1], {})
                return args[0]
            case "add" | "sub" | "min" | "max" | "atan2":
                for arg, form in zip(node.args, args, strict=True):
                    if arg is not ZERO:
                        self.equate({node: 1.0}, form)
                return {} if node.op == "atan2" else {node: 1.0}
            case "select":
                for arg, form in zip(node.args[1:], args[1:], strict=True):
                    if arg is not ZERO:
                        self.equate({node: 1.0}, form)
                return {node: 1.0}
            case "delayed":
                pace: _Form = {("pace", node.args[1].data): 1.0}
                if node.args[2].op != "number":
                    self.equate(args[2], pace)
                return _combine((1, args[0]), (-node.data, pace))
            case "table" | "stairs":
                inputs = node.data.interpolant.inputs
                self.equate(args[0], {None: np.log(np.abs(inputs).max())}, _TABLE_WEIGHT)
                size = np.abs(node.data(inputs)).mean()
                return {None: np.log(size)} if size else {}
            case op if op in SPECIAL:
                for arg, form in zip(node.args, args, strict=True):
                    if arg.op != "number":
                        self.equate(form, {})
                return {}
            case "exp" if node.args[0].op == "call":
                name = node.args[0].data[:2]
                if self._system.functions[name[0]].function.positive:
                    return {name: 1.0}
        if node.op not in ("sign", "heaviside", "log", "log10", "log2"):
            self.equate(args[0], {})
        return {}

    def solve(self) -> dict[Hashable, float]:
        keys = list(dict.fromkeys(k for form in self._conditions for k in form if k is not None))
        column = {key: k for k, key in enumerate([*keys, None])}
        matrix = np.zeros((len(self._conditions), len(column)))
        for row, form in zip(matrix, self._conditions, strict=True):
            row[[column[key] for key in form]] = list(form.values())
        logarithms = np.linalg.lstsq(matrix[:, :-1], -matrix[:, -1], _RANK_TOLERANCE)[0]
        sizes = np.exp(np.clip(logarithms, -_MOST_LOGARITHM, _MOST_LOGARITHM))
        return dict(zip(keys, sizes.tolist(), strict=True))


def _pace(segments: list[Segment], along: str, name: str) -> float | None:
    """The lag at which a densely observed signal loses its correlation."""
    segment = max(segments, key=lambda s: (s.seen(along) & s.seen(name)).sum())
    both = segment.seen(along) & segment.seen(name)
    if both.sum() < _FEWEST_FOR_PACE:
        return None
    times, values = segment.values[along][both], segment.values[name][both]
    order = np.argsort(times)
    even = np.interp(np.linspace(times.min(), times.max(), len(times)), times[order], values[order])
    correlation = np.fft.irfft(np.abs(np.fft.rfft(even - even.mean(), 2 * len(even))) ** 2)
    if correlation[1] <= _LEAST_CORRELATION * correlation[0]:
        return None
    lag = np.argmax(correlation[1:] < _DECORRELATED * correlation[1]) + 1
    return float(lag * np.ptp(times) / len(times))


def infer_scales(system: System, segments: list[Segment]) -> Scales:
    """Scales from the observed cells, carried through the equations to what is unobserved.

    Boundary or initial values may be far smaller than what lies inside. They are ignored if the
    equations imply a far larger size.
    """
    segments, deep = with_implied_cells(system, segments, direct_views(system))
    cells = {name: c for name in system.scalars if (c := pooled(segments, name)).any()}
    partial = {
        name
        for name in cells
        if len(cells[name]) < _FEWEST_INSIDE or not all(s.seen(name).any() for s in segments)
    }
    if partial:
        found = _infer(system, segments, cells, partial)[1]
        plausible = {n for n in partial if found[n] < _FAR_LARGER * np.abs(cells[n]).max()}
        cells = {n: values for n, values in cells.items() if n not in partial or n in plausible}
    depth = min((least_share(segments, name) for name in deep), default=1.0)
    return replace(_infer(system, segments, cells, set())[0], depth=depth)


def _infer(
    system: System, segments: list[Segment], cells: dict[str, np.ndarray], doubted: set[str]
) -> tuple[Scales, dict[Hashable, float]]:
    sizes = {name: _observed_scale(values) for name, values in cells.items()}
    functions: dict[tuple[str, int], Scale] = {}
    paces = {
        name: float(np.ptp(cells[name])) / _PACES_IN_RANGE
        for signature in system.functions.values()
        for name in signature.inputs
        if name in cells
    }
    for name, (node, positive) in direct_views(system).items():
        if name in cells and not positive:
            functions[node.data[:2]] = sizes[name]
        elif name in cells and (cells[name] > 0).any():
            logarithms = np.log(cells[name][cells[name] > 0])
            # A few cells may all lie where the function is flat.
            spread = np.hypot(logarithms.std(), _LOG_SPREAD / np.sqrt(len(logarithms)))
            functions[node.data[:2]] = Scale(logarithms.mean(), spread)
        along = node.args[0].data
        if len(node.args) == 1 and along in paces and (pace := _pace(segments, along, name)):
            paces[along] = min(paces[along], pace)

    contrast = {name: scale.spread / np.hypot(*scale) for name, scale in functions.items()}
    balance = _Balance(system, contrast)
    for name, scalar in system.scalars.items():
        if scalar.definition is not None and scalar.definition is not ZERO:
            balance.equate({name: 1.0}, balance.size(scalar.definition), _DEFINITION_WEIGHT)
        if name in cells:
            weight = _DOUBTED_WEIGHT if name in doubted else _OBSERVED_WEIGHT
            balance.pin(name, float(np.sqrt(np.mean(cells[name] ** 2))), weight)
    for equation in system.equations:
        balance.equate({("equation", equation.element): 1.0}, balance.size(equation.expression))
    for jump in system.jumps:
        balance.equate({jump.state: 1.0}, balance.size(jump.amount))
    for name, constant in system.constants.items():
        balance.pin(name, abs(constant.guess or 0), 1)
    for name, random in system.randoms.items():
        balance.pin(name, random.sd or 0, _OBSERVED_WEIGHT)
    for name in dict.fromkeys(n for f in system.functions.values() for n in f.inputs):
        if paces.get(name):
            balance.pin(("pace", name), paces[name], 1)
        else:
            balance.equate({("pace", name): 1.0}, {name: 1.0})
    found = balance.solve()

    for name in [*system.scalars, *system.constants, *system.randoms]:
        sizes.setdefault(name, Scale(0.0, found.get(name, 1.0)))
    for equation in system.equations:
        size = found.get(("equation", equation.element), 1.0)
        sizes.setdefault(equation.element, Scale(0.0, size))
    risky = _singular_at_zero(system)
    for name, signature in system.functions.items():
        for key in ((name, component) for component in range(signature.outputs)):
            size = found.get(key, 1.0)
            if signature.function.positive:
                functions.setdefault(key, Scale(np.log(size), _LOG_SPREAD))
            functions.setdefault(key, Scale(size if key in risky else 0.0, size))
    for name in (n for n in system.scalars if n in risky and n not in cells):
        sizes[name] = Scale(sizes[name].spread, sizes[name].spread)
    for name in {n for signature in system.functions.values() for n in signature.inputs}:
        paces[name] = paces.get(name) or sizes[name].spread
    return Scales(sizes | {STANDARD: Scale(0.0, 1.0)}, functions, paces), found


def _singular_at_zero(system: System) -> set[Hashable]:
    """Functions and latents that must not start at zero, because a formula is undefined there or
    has no slope in them: factors of a product of unknowns, divisors, arguments of log."""
    expand = Substitution(system, ())
    formulas = [expand(e.expression) for e in system.equations]
    formulas += [expand(s.definition) for s in system.scalars.values() if s.definition is not None]
    risky: set[Hashable] = set()
    for formula in formulas:
        slopes = gradient(formula, lambda n: n.op == "call" or n.data in expand.kept)
        for node, slope in slopes.items():
            if node.op == "call" and any(node.data.orders):
                continue
            inside = walk([slope], into_calls=False)
            values = [n for n in inside if n.op == "call" and not any(n.data.orders)]
            if node in inside or (node.op == "call" and values):
                risky.add(node.data[:2] if node.op == "call" else node.data)
    return risky
