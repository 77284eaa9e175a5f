"""What the panel asks of the solver process before it can simulate."""

from dataclasses import dataclass

from cgc._tables.table import Table


@dataclass(frozen=True)
class Describe:
    """Asks for the `Plant` of a solution."""

    solution: int


@dataclass(frozen=True, eq=False)
class Plant:
    """What a simulation of a recovered model has to be given."""

    clock: str
    record: Table
    """The clock and the inputs, in the first run that was fitted."""
    doses: frozenset[str]
    """The inputs that are amounts of jumps."""
    start: dict[str, float]
    """The initial values, as fitted in that run."""
    labels: dict[str, tuple[str, ...]]
    """For each column that constants are grouped by, its labels."""
    whole_steps: bool

    @property
    def inputs(self) -> list[str]:
        return [name for name in self.record if name != self.clock]
