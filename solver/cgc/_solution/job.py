"""A diagram bound to its tables: what a solve is given."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cgc._diagram.document import Diagram, Noise
from cgc._diagram.system import System
from cgc._errors import Finding, InputError
from cgc._tables.binding import fresh_table
from cgc._tables.duplicates import duplicate_tables
from cgc._tables.matching import observe
from cgc._tables.observations import Observations
from cgc._tables.table import Table


class Timing(NamedTuple):
    seconds: float
    iterations: int
    done: bool


@dataclass(frozen=True)
class Job:
    diagram: Diagram
    system: System
    tables: Mapping[str, Table]
    observations: Mapping[str, Observations]
    findings: tuple[Finding, ...]

    @property
    def noises(self) -> dict[str, Mapping[str, Noise]]:
        return {link.name: link.noise for link in self.diagram.links}

    def fresh_rows(self, name: str, level: int) -> Mapping[str, np.ndarray] | None:
        """A generated table's cells at other points of its domain; None for any other table."""
        link = next((link for link in self.diagram.links if link.name == name), None)
        if link is None or link.domain is None or link.cells is not None or link.path is not None:
            return None
        link = link.model_copy(update={"excluded": {}})
        return observe(self.system, link, fresh_table(link, level))[0].values


def bind(diagram: Diagram, system: System, tables: Mapping[str, Table]) -> Job:
    if not system.scalars and not system.equations:
        raise InputError("the diagram is empty; draw or write a model first")
    if not tables:
        raise InputError("the diagram has no table; attach one, or give --data FILE")
    observations: dict[str, Observations] = {}
    findings: list[Finding] = []
    for link in diagram.links:
        observations[link.name], remarks = observe(system, link, tables[link.name])
        findings += remarks
    findings += duplicate_tables(system, diagram.links, observations)
    return Job(diagram, system, tables, observations, tuple(findings))
