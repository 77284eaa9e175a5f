"""Read a formula into its syntax tree, by recursive descent.

    sum     = term {("+" | "-") term}
    term    = ("+" | "-") term | factor {("*" | "/") factor}
    factor  = ("+" | "-") factor | atom ["^" factor]
    atom    = number ["j"] | name {"'"} ["(" arguments ")"] | "(" sum ")" | "[" sum {"," sum} "]"
            | "if" "(" sum ("<" | "<=" | ">" | ">=") sum "," sum "," sum ")"

So -x^2 is -(x^2), -a*b is -(a*b), and a^b^c is a^(b^c). A long sum or product is a tree that leans
to the left as deep as it is long: walk it with `rewriting.chain`, not by recursion.
"""

import math
from functools import lru_cache

from cgc._algebra.syntax import (
    CONDITIONALS,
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
from cgc._algebra.tokens import Token, Tokens

MAX_NESTING = 60


@lru_cache(maxsize=2048)
def parse_formula(text: str) -> Syntax:
    """The tree of `text`. An InputError gives the column of what cannot be read."""
    tokens = Tokens(text)
    syntax = read_formula(tokens)
    if tokens.peek().kind != "end":
        raise tokens.unexpected("an operator")
    return syntax


def read_formula(tokens: Tokens, depth: int = 0) -> Syntax:
    """The longest formula at the cursor."""
    left = _term(tokens, depth)
    while tokens.peek().text in ("+", "-"):
        sign = tokens.take()
        left = Binary(sign.text, left, _term(tokens, depth), column=sign.start + 1)
    return left


def _term(tokens: Tokens, depth: int) -> Syntax:
    if tokens.peek().text in ("+", "-") and depth <= MAX_NESTING:
        return _signed(tokens.take(), _term(tokens, depth + 1))
    left = _factor(tokens, depth)
    while tokens.peek().text in ("*", "/"):
        sign = tokens.take()
        left = Binary(sign.text, left, _factor(tokens, depth), column=sign.start + 1)
    return left


def _factor(tokens: Tokens, depth: int) -> Syntax:
    if depth > MAX_NESTING:
        raise tokens.error(f"this is nested too deeply: the limit is {MAX_NESTING} levels")
    if tokens.peek().text in ("+", "-"):
        return _signed(tokens.take(), _factor(tokens, depth + 1))
    base = _atom(tokens, depth + 1)
    if tokens.peek().text != "^":
        return base
    column = tokens.take().start + 1
    return Binary("^", base, _factor(tokens, depth + 1), column=column)


def _signed(sign: Token, operand: Syntax) -> Syntax:
    return operand if sign.text == "+" else Negation(operand, column=sign.start + 1)


def _atom(tokens: Tokens, depth: int) -> Syntax:
    token = tokens.peek()
    column = token.start + 1
    if token.kind == "number":
        value = float(token.text.replace("−", "-").removesuffix("j"))
        if math.isinf(value):
            raise tokens.error("this number is too large")
        tokens.take()
        number = Number(value, column=column)
        return Call(IMAGINARY, (number,), column=column) if token.text[-1] == "j" else number
    if token.kind == "name":
        tokens.take()
        order = _primes(tokens, depth)
        named: Syntax = (
            _call(tokens, token, depth) if tokens.accept("(") else Name(token.text, column=column)
        )
        for _ in range(order):
            named = Call(PRIME, (named,), column=column)
        return named
    if tokens.accept("("):
        inner = read_formula(tokens, depth)
        tokens.expect(")")
        return inner
    if tokens.accept("["):
        items = [read_formula(tokens, depth)]
        while tokens.accept(",") and tokens.peek().text != "]":
            items.append(read_formula(tokens, depth))
        tokens.expect("]")
        return Vector(tuple(items), column=column)
    raise tokens.unexpected("a number, a name or a bracket")


def _primes(tokens: Tokens, depth: int) -> int:
    """One that follows a space is more likely to open a quotation."""
    order = 0
    while tokens.peek().text in (PRIME, 2 * PRIME) and tokens.peek().start == tokens.peek(-1).stop:
        order += len(tokens.take().text)
        if depth + order > MAX_NESTING:
            raise tokens.error(f"this is nested too deeply: the limit is {MAX_NESTING} levels")
    return order


def _conditional(tokens: Tokens, name: Token, left: Syntax, depth: int) -> Call:
    """The rest of if(a < b, p, q), from its sign on."""
    if tokens.peek().text not in CONDITIONALS.values():
        raise tokens.error("a condition compares with <, <=, > or >=")
    sign = tokens.take().text
    arguments = [left, read_formula(tokens, depth)]
    if tokens.peek().text in CONDITIONALS.values():
        raise tokens.error("a condition is one comparison: write if(a < x, if(x < b, p, q), q)")
    while tokens.accept(",") and tokens.peek().text != ")":
        arguments.append(read_formula(tokens, depth))
    tokens.expect(")")
    if len(arguments) != 4:
        raise tokens.error("if takes a condition and two values, as in if(x < a, p, q)", name.start)
    return Call(f"if{sign}", tuple(arguments), column=name.start + 1)


def _call(tokens: Tokens, name: Token, depth: int) -> Call:
    arguments: list[Syntax] = []
    keywords: dict[str, Syntax] = {}
    while tokens.peek().text != ")":
        if tokens.peek().kind == "name" and tokens.peek(1).text == "=":
            if tokens.peek().text in keywords:
                raise tokens.error(f"'{tokens.peek().text}' is given twice")
            key = tokens.name()
            tokens.take()
            keywords[key] = read_formula(tokens, depth)
        elif keywords:
            raise tokens.unexpected("name = value, since named arguments come last")
        else:
            arguments.append(read_formula(tokens, depth))
            compares = tokens.peek().text in (*CONDITIONALS.values(), "==", "!", "≠")
            if name.text == "if" and len(arguments) == 1 and compares:
                return _conditional(tokens, name, arguments[0], depth)
        if not tokens.accept(","):
            break
    tokens.expect(")")
    return Call(name.text, tuple(arguments), tuple(keywords.items()), column=name.start + 1)
