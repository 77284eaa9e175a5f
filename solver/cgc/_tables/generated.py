"""What a table on a domain says of every point there, and not just of its rows."""

from collections.abc import Mapping
from typing import NamedTuple

from cgc._algebra.expression import Expr, substitute, symbol
from cgc._diagram.document import Link
from cgc._diagram.domains import Domain, parse_domain
from cgc._diagram.formulas import formula_of


class Generated(NamedTuple):
    domain: Domain
    formulas: dict[str, Expr]
    """Each scalar that it observes, in the domain's coordinates and, on a boundary, its normal."""


def is_generated(link: Link) -> bool:
    return link.domain is not None and link.cells is None and link.path is None


def generated(link: Link, matched: Mapping[str, str]) -> Generated | None:
    """`matched` gives the column of each scalar. None if single rows were given or left out."""
    if not is_generated(link) or any(link.excluded.values()):
        return None
    domain = parse_domain(str(link.domain))
    names = [*domain.coordinates, *(f"n{name}" for name in domain.coordinates if domain.faces)]
    columns = {name: symbol(name) for name in names}
    for name, text in link.values.items():
        known = {symbol(column): formula for column, formula in columns.items()}
        (columns[name],) = substitute([formula_of(text, columns)], known)
    return Generated(domain, {scalar: columns[column] for scalar, column in matched.items()})
