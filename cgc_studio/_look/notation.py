"""How a formula is written by hand: a tree of glyphs, fractions and scripts.

`typeset` draws the tree, and `tex` prints it.
"""

import re
import unicodedata
from collections.abc import Container
from dataclasses import dataclass
from itertools import groupby

from cgc._algebra.shorthand import unprimed
from cgc._algebra.syntax import (
    CONDITIONALS,
    DELAYED,
    IMAGINARY,
    PRIME,
    Binary,
    Call,
    Name,
    Negation,
    Number,
    Syntax,
    Vector,
)
from cgc._algebra.vocabulary import CALLABLE


@dataclass(frozen=True)
class Glyphs:
    text: str
    italic: bool = False
    space: float = 0.0
    """On both sides, in ems."""


@dataclass(frozen=True)
class Row:
    parts: tuple["Math", ...]


@dataclass(frozen=True)
class Fraction:
    over: "Math"
    under: "Math"


@dataclass(frozen=True)
class Scripts:
    base: "Math"
    sub: "Math | None" = None
    sup: "Math | None" = None


@dataclass(frozen=True)
class Fenced:
    body: "Math"
    fences: str = "()"


@dataclass(frozen=True)
class Root:
    body: "Math"


@dataclass(frozen=True)
class Cases:
    """Values and their conditions, one pair under another behind a brace."""

    lines: tuple[tuple["Math", "Math"], ...]


@dataclass(frozen=True)
class Marked:
    """A name that can be coloured, and pointed at, within a formula."""

    body: "Math"
    name: str


Math = Glyphs | Row | Fraction | Scripts | Fenced | Root | Cases | Marked

_LETTERS = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
GREEK = {
    word: unicodedata.lookup(
        f"GREEK {'SMALL' if word.islower() else 'CAPITAL'} LETTER {word.replace('mbd', 'md')}"
    )
    for word in _LETTERS.split()
}
_OPERATORS = {"grad": "∇", "laplacian": "Δ", "div": "∇·"}
_BESSEL = {f"bessel{kind}": kind.upper() for kind in "jyik"}
_TITLES = {"real": "Re", "imag": "Im", "angle": "arg", "lambertw": "W"}
_SIGNS = {"<=": "≤", ">=": "≥"}
_THIN = Glyphs("", space=0.07)
_COMMA = Row((Glyphs(","), _THIN))


def row(*parts: Math) -> Math:
    """The parts side by side."""
    return parts[0] if len(parts) == 1 else Row(parts)


def name_math(name: str) -> Math:
    """`theta_max` and `V3` get subscripts; `flow_rate` stays words."""
    match = re.fullmatch(r"([^\W\d_]+)(?:_(\w+)|(\d\w*))", name)
    if not match or (match[2] and len(GREEK.get(match[1], match[1])) > 2):
        return Glyphs(GREEK.get(name, name), italic=True)
    index = ",".join(GREEK.get(part, part) for part in (match[2] or match[3]).split("_"))
    return Scripts(name_math(match[1]), sub=Glyphs(index, len(index) == 1 and index.isalpha()))


def formula_math(syntax: Syntax, partial: bool = False, marked: Container[str] = ()) -> Math:
    """The formula as it is written by hand; with ∂ for d if `partial`."""
    return _Writer(partial, marked).write(syntax)


def _binding(syntax: Syntax) -> int:
    if isinstance(syntax, Negation) or (isinstance(syntax, Number) and syntax.value < 0):
        return 1
    if isinstance(syntax, Binary):
        return {"+": 1, "-": 1, "*": 2, "/": 2, "^": 3}[syntax.operator]
    if isinstance(syntax, Call) and syntax.name in CONDITIONALS:
        return 1
    return 2 if isinstance(syntax, Call) and syntax.name == "d" else 4


def _number(value: float) -> Math:
    digits, _, exponent = f"{value:.6g}".replace("-", "−").partition("e")
    if not exponent:
        return Glyphs(digits)
    power = Scripts(Glyphs("10"), sup=_number(int(exponent.replace("−", "-"))))
    return power if digits == "1" else row(Glyphs(digits), Glyphs("·", space=0.08), power)


def _starts_with_digit(syntax: Syntax) -> bool:
    while isinstance(syntax, Binary) and syntax.operator in "*^":
        syntax = syntax.left
    return isinstance(syntax, Number)


def _is_word(syntax: Syntax, letters: int = 3) -> bool:
    """Whether a name is long enough to run into its neighbour."""
    written = name_math(syntax.text) if isinstance(syntax, Name) else None
    return isinstance(written, Glyphs) and len(written.text) >= letters


def _would_run_together(left: Syntax, right: Syntax) -> bool:
    """Without a dot, `A*B` beside `k*AB` would look like one name."""
    while isinstance(left, Negation) or (isinstance(left, Binary) and left.operator == "*"):
        left = left.operand if isinstance(left, Negation) else left.right
    while isinstance(right, Binary) and right.operator == "^":
        right = right.left
    if isinstance(left, Name) and isinstance(right, Name):
        return _is_word(left, 2) or _is_word(right, 2)
    return _is_word(left) or _is_word(right)


@dataclass(frozen=True)
class _Writer:
    partial: bool
    marked: Container[str]

    def write(self, syntax: Syntax, binding: int = 0) -> Math:
        if _binding(syntax) < binding:
            return Fenced(self.write(syntax))
        match syntax:
            case Number(value):
                return _number(value)
            case Name(text):
                return self._name(text)
            case Negation(operand):
                return row(Glyphs("−"), self.write(operand, 2))
            case Vector(items):
                return Fenced(self._listed(items))
            case Binary():
                return self._binary(syntax)
            case Call():
                return self._call(syntax)

    def _name(self, text: str) -> Math:
        return Marked(name_math(text), text) if text in self.marked else name_math(text)

    def _listed(self, items: tuple[Syntax, ...]) -> Math:
        return Row(tuple(part for item in items for part in (_COMMA, self.write(item)))[1:])

    def _binary(self, syntax: Binary) -> Math:
        left, right = syntax.left, syntax.right
        match syntax.operator:
            case "/":
                return Fraction(self.write(left), self.write(right))
            case "^":
                return self._power(self.write(left, 4), self.write(right))
            case "*":
                dotted = _starts_with_digit(right) or _would_run_together(left, right)
                dot = Glyphs("·", space=0.1) if dotted else _THIN
                first = self.write(left, 0 if isinstance(left, Negation) else 2)
                return row(first, dot, self.write(right, 2))
            case "+" if isinstance(right, Negation):
                return self._binary(Binary("-", left, right.operand))
            case "+":
                return row(self._term(left), Glyphs("+", space=0.2), self._term(right))
        return row(self._term(left), Glyphs("−", space=0.2), self.write(right, 2))

    def _term(self, syntax: Syntax) -> Math:
        """Cases are open on the right, where the next term would read as part of a condition."""
        is_open = isinstance(syntax, Call) and syntax.name in CONDITIONALS
        return Fenced(self.write(syntax)) if is_open else self.write(syntax)

    @staticmethod
    def _power(base: Math, exponent: Math) -> Math:
        if isinstance(base, Scripts) and base.sup is None:
            return Scripts(base.base, base.sub, exponent)
        return Scripts(base, sup=exponent)

    def _call(self, call: Call) -> Math:
        name, arguments = call.name, call.arguments
        if name == "d" and len(arguments) > 1:
            return self._derivative(arguments[0], arguments[1:])
        if name == PRIME:
            return self._primed(*unprimed(call))
        if name == IMAGINARY:
            return row(*[self.write(arguments[0], 2)] * (arguments[0] != Number(1)), Glyphs("j"))
        if name in _BESSEL and len(arguments) == 2 and name not in self.marked:
            head = Scripts(Glyphs(_BESSEL[name], True), sub=self.write(arguments[0]))
            return row(head, Fenced(self.write(arguments[1])))
        if name == DELAYED:
            return row(self.write(arguments[0]), Fenced(self.write(arguments[1])))
        if name in CONDITIONALS:
            return self._cases(call)
        if name in _OPERATORS and arguments:
            return row(Glyphs(_OPERATORS[name]), self.write(arguments[0], 4))
        if name == "integral" and len(arguments) == 4:
            body, variable, low, high = (
                self.write(each, 2 * (i == 0)) for i, each in enumerate(arguments)
            )
            return row(
                Scripts(Glyphs("∫"), low, high), _THIN, body, _THIN, Glyphs("d", True), variable
            )
        if name == "sqrt" and len(arguments) == 1:
            return Root(self.write(arguments[0]))
        if name == "abs" and len(arguments) == 1:
            return Fenced(self.write(arguments[0]), "||")
        settings = tuple(value for _, value in call.keywords)
        is_upright = name in CALLABLE and name not in self.marked
        title = Glyphs(_TITLES.get(name, name)) if is_upright else self._name(name)
        return row(title, Fenced(self._listed(arguments + settings)))

    def _primed(self, subject: Syntax, order: int) -> Math:
        primes = Glyphs("′" * order)
        if isinstance(subject, Call):
            return row(name_math(subject.name), primes, Fenced(self._listed(subject.arguments)))
        return row(self.write(subject), primes)

    def _cases(self, rest: Syntax) -> Math:
        """An `if` in the last place gives further lines."""
        lines = []
        while isinstance(rest, Call) and rest.name in CONDITIONALS:
            sign = CONDITIONALS[rest.name]
            left, right, value, rest = rest.arguments
            relation = Glyphs(_SIGNS.get(sign, sign), space=0.2)
            lines.append((self.write(value), row(self.write(left), relation, self.write(right))))
        return Cases((*lines, (self.write(rest), Glyphs("else"))))

    def _derivative(self, subject: Syntax, by: tuple[Syntax, ...]) -> Math:
        sign = Glyphs("∂") if self.partial else Glyphs("d", italic=True)
        under: list[Math] = []
        for variable, repeats in groupby(by):
            order, written = len(list(repeats)), self.write(variable, 4)
            under += [
                sign,
                *[_THIN] * _is_word(variable),
                written if order == 1 else self._power(written, _number(order)),
            ]
        over = sign if len(by) == 1 else Scripts(sign, sup=_number(len(by)))
        if isinstance(subject, Name):
            return Fraction(
                row(over, *[_THIN] * _is_word(subject), self.write(subject)), row(*under)
            )
        return row(Fraction(over, row(*under)), self.write(subject, 4))
