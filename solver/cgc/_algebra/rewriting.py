"""Take syntax trees apart and put them together, without recursing along sums and products."""

from collections.abc import Callable, Iterable, Iterator

from cgc._algebra.syntax import Binary, Call, Name, Negation, Number, Syntax, Vector

Term = tuple[bool, Syntax]
"""Whether it is subtracted, and what."""


def chain(syntax: Syntax, operators: str = "+-*/^") -> tuple[Syntax, list[Binary]]:
    """The leftmost operand under a run of `operators`, and their nodes from left to right."""
    steps = []
    while isinstance(syntax, Binary) and syntax.operator in operators:
        steps.append(syntax)
        syntax = syntax.left
    return syntax, steps[::-1]


def children(syntax: Syntax) -> tuple[Syntax, ...]:
    match syntax:
        case Negation():
            return (syntax.operand,)
        case Binary():
            return syntax.left, syntax.right
        case Call():
            return (*syntax.arguments, *(value for _, value in syntax.keywords))
        case Vector():
            return syntax.items
    return ()


def parts(syntax: Syntax) -> Iterator[Syntax]:
    """Every node of the tree, parents first and from left to right."""
    stack = [syntax]
    while stack:
        node = stack.pop()
        yield node
        stack.extend(reversed(children(node)))


def names(syntax: Syntax) -> list[str]:
    """The names in a formula, once each, without those of the functions that it calls."""
    return list(dict.fromkeys(node.text for node in parts(syntax) if isinstance(node, Name)))


def rewrite(syntax: Syntax, rule: Callable[[Syntax], Syntax | None]) -> Syntax:
    """Replace each name or call for which `rule` returns a tree, and look inside the others."""
    match syntax:
        case Negation():
            return Negation(rewrite(syntax.operand, rule), column=syntax.column)
        case Binary():
            first, steps = chain(syntax)
            left = rewrite(first, rule)
            for step in steps:
                left = Binary(step.operator, left, rewrite(step.right, rule), column=step.column)
            return left
        case Vector():
            return Vector(tuple([rewrite(i, rule) for i in syntax.items]), column=syntax.column)
        case Name():
            return rule(syntax) or syntax
        case Call():
            return rule(syntax) or Call(
                syntax.name,
                tuple([rewrite(argument, rule) for argument in syntax.arguments]),
                tuple([(key, rewrite(value, rule)) for key, value in syntax.keywords]),
                column=syntax.column,
            )
    return syntax


def split_terms(syntax: Syntax) -> list[Term]:
    """The terms of a sum, with brackets opened and leading signs taken off."""
    terms: list[Term] = []
    stack = [(False, syntax)]
    while stack:
        negative, node = stack.pop()
        if isinstance(node, Negation):
            stack.append((not negative, node.operand))
        elif isinstance(node, Binary) and node.operator in "+-":
            stack += [(negative != (node.operator == "-"), node.right), (negative, node.left)]
        else:
            terms.append((negative, node))
    return terms


def join_terms(terms: Iterable[Term]) -> Syntax:
    total: Syntax | None = None
    for negative, term in terms:
        if total is None:
            total = Negation(term) if negative else term
        else:
            total = Binary("-" if negative else "+", total, term)
    return total or Number(0.0)


def negated(terms: Iterable[Term]) -> list[Term]:
    return [(not negative, term) for negative, term in terms]
