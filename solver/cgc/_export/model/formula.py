"""A formula of the model, as a routine in any language."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from cgc._algebra.expression import Expr, symbols


@dataclass(frozen=True)
class Formula:
    """Its symbols are its `arguments` and the model's constants, positive ones as themselves and
    not as logarithms. Its calls are of recovered functions in one `run`, or of a `Root`."""

    arguments: tuple[str, ...]
    outputs: Mapping[str, Expr]
    run: int = 0

    @property
    def is_complex(self) -> bool:
        """Whether its outputs are real and imaginary parts, in turn."""
        return all(name.endswith((".real", ".imag")) for name in self.outputs)


def used(order: Iterable[str], formulas: Iterable[Expr]) -> tuple[str, ...]:
    """Those of the names that the formulas have."""
    found = set(symbols(*formulas))
    return tuple(name for name in order if name in found)
