"""Write a syntax tree as text that parses back to the same tree."""

from cgc._algebra.rewriting import chain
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
)

_SUM, _SIGNED, _PRODUCT, _POWER, _ATOM = range(5)


def format_formula(syntax: Syntax) -> str:
    """The formula with no more brackets than it needs to be read without doubt."""
    return _format(syntax, _SUM)


def format_number(value: float) -> str:
    """The shortest text that reads back as exactly `value`."""
    digits, _, exponent = repr(float(value)).partition("e")
    return digits.removesuffix(".0") + (f"e{int(exponent)}" if exponent else "")


def _format(syntax: Syntax, needed: int) -> str:
    text, level = _unbracketed(syntax)
    return text if level >= needed else f"({text})"


def _unbracketed(syntax: Syntax) -> tuple[str, int]:
    match syntax:
        case Number():
            text = format_number(syntax.value)
            return text, _SIGNED if text.startswith("-") else _ATOM
        case Name():
            return syntax.text, _ATOM
        case Negation():
            return "-" + _format(syntax.operand, _PRODUCT), _SIGNED
        case Binary(operator="^"):
            return f"{_format(syntax.left, _ATOM)}^{_format(syntax.right, _POWER)}", _POWER
        case Binary(operator="+" | "-"):
            first, steps = chain(syntax, "+-")
            rest = [f" {step.operator} {_format(step.right, _PRODUCT)}" for step in steps]
            return _format(first, _SIGNED) + "".join(rest), _SUM
        case Binary():
            first, steps = chain(syntax, "*/")
            rest = [step.operator + _format(step.right, _POWER) for step in steps]
            return _format(first, _POWER) + "".join(rest), _PRODUCT
        case Call() if syntax.name == PRIME:
            subject, order = unprimed(syntax)
            name, bracket, rest_of_call = _format(subject, _ATOM).partition("(")
            return name + PRIME * order + bracket + rest_of_call, _ATOM
        case Call(arguments=(Number(value),)) if syntax.name == IMAGINARY:
            return f"{format_number(value)}j", _ATOM
        case Call(arguments=(column, time)) if syntax.name == DELAYED:
            return f"{_format(column, _ATOM)}({_format(time, _SUM)})", _ATOM
        case Call() if syntax.name in CONDITIONALS:
            a, b, p, q = (_format(argument, _SUM) for argument in syntax.arguments)
            return f"if({a} {CONDITIONALS[syntax.name]} {b}, {p}, {q})", _ATOM
        case Call():
            arguments = [_format(argument, _SUM) for argument in syntax.arguments]
            arguments += [f"{key}={_format(value, _SUM)}" for key, value in syntax.keywords]
            return f"{syntax.name}({', '.join(arguments)})", _ATOM
    return f"[{', '.join([_format(item, _SUM) for item in syntax.items])}]", _ATOM
