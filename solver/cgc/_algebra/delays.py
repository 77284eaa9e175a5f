"""Tell a variable at another time, as in Q(t - theta), from the call of a function."""

from collections.abc import Callable

from cgc._algebra.rewriting import rewrite, split_terms
from cgc._algebra.syntax import DELAYED, Call, Name, Syntax
from cgc._algebra.vocabulary import BUILT_IN, OVERRIDABLE


def with_delays(syntax: Syntax, is_delayed: Callable[[Call], bool]) -> Syntax:
    """With DELAYED for the chosen calls of one input, so that their names are read as variables."""

    def rule(node: Syntax) -> Syntax | None:
        if not isinstance(node, Call) or len(node.arguments) != 1 or node.keywords:
            return None
        if node.name in BUILT_IN or not is_delayed(node):
            return None
        if node.name in OVERRIDABLE and len(split_terms(node.arguments[0])) == 1:
            return None
        column = Name(node.name, column=node.column)
        return Call(DELAYED, (column, rewrite(node.arguments[0], rule)), column=node.column)

    return rewrite(syntax, rule)
