"""Rewrite an expression as a nested polynomial, which takes far fewer operations.

Repeated differentiation leaves the same product in many spellings. Multiplied out, they are one
term. Whatever is no sum or product is an *atom*, and so is a difference of two symbols, which would
cancel badly if it were multiplied out.
"""

from collections import Counter
from collections.abc import Callable
from functools import lru_cache
from math import prod

from cgc._algebra.expression import ONE, ZERO, Expr, determined, total, walk

Monomial = tuple[tuple[int, int], ...]
"""The number of each atom with its power, in rising order."""
Polynomial = dict[Monomial, float]


def nested(root: Expr, is_scalar: Callable[[object], bool]) -> Expr:
    """All that depends only on symbols that are scalars is gathered into the coefficients."""
    atoms: list[Expr] = []
    polynomials: dict[Expr, Polynomial] = {}
    scalars = determined([root], is_scalar)
    for node in walk([root]):
        if (found := _expanded(node, [polynomials[arg] for arg in node.args])) is None:
            found = {((len(atoms), 1),): 1.0}
            atoms.append(node)
        polynomials[node] = found
    terms: dict[Monomial, list[Expr]] = {}
    for monomial, factor in sorted(polynomials[root].items()):
        powers = (_power(atoms[k], n) for k, n in monomial if atoms[k] in scalars)
        varying = tuple((k, n) for k, n in monomial if atoms[k] not in scalars)
        terms.setdefault(varying, []).append(factor * prod(powers, start=ONE))
    return _horner({monomial: total(parts) for monomial, parts in terms.items()}, atoms)


def _expanded(node: Expr, args: list[Polynomial]) -> Polynomial | None:
    """None for an atom."""
    if node.op == "number":
        return {(): node.data} if node.data else {}
    if node.op == "neg":
        return _sum({}, args[0], -1)
    if node.op in ("add", "sub") and any(arg.op != "symbol" for arg in node.args):
        return _sum(args[0], args[1], 1 if node.op == "add" else -1)
    if node.op in ("mul", "square"):
        return _product(args[0], args[-1])
    if node.op == "div" and len(args[1]) == 1:
        ((monomial, factor),) = args[1].items()
        return _product(args[0], {tuple((k, -n) for k, n in monomial): 1 / factor})
    return None


def _sum(first: Polynomial, second: Polynomial, sign: int) -> Polynomial:
    terms = {m: first.get(m, 0.0) + sign * second.get(m, 0.0) for m in first | second}
    return {monomial: factor for monomial, factor in terms.items() if factor}


def _product(first: Polynomial, second: Polynomial) -> Polynomial:
    terms: Polynomial = {}
    for left, a in first.items():
        for right, b in second.items():
            monomial = _times(left, right)
            terms[monomial] = terms.get(monomial, 0.0) + a * b
    return terms


def _times(left: Monomial, right: Monomial) -> Monomial:
    if not left or not right:
        return left or right
    powers = dict(left)
    for k, n in right:
        powers[k] = powers.get(k, 0) + n
    return tuple(sorted((k, n) for k, n in powers.items() if n))


@lru_cache(maxsize=1024)
def _power(base: Expr, exponent: int) -> Expr:
    """By squares, which the terms then share."""
    if exponent < 0:
        return _power(ONE / base, -exponent)
    if exponent < 2:
        return base if exponent else ONE
    return _power(base, exponent // 2) ** 2 * _power(base, exponent % 2)


def _horner(terms: dict[Monomial, Expr], atoms: list[Expr]) -> Expr:
    """The atom that most terms have is taken out of them, again and again."""
    counts = Counter(k for monomial in terms for k, _ in monomial)
    if not counts:
        return terms.get((), ZERO)
    atom = max(counts, key=lambda k: (counts[k], k))
    having = {monomial: n for monomial in terms for k, n in monomial if k == atom}
    least = min(having.values())
    inner = {_times(monomial, ((atom, -least),)): terms[monomial] for monomial in having}
    rest = {monomial: term for monomial, term in terms.items() if monomial not in having}
    return _horner(inner, atoms) * _power(atoms[atom], least) + _horner(rest, atoms)
