"""Further rows of the tables that are generated on a domain, where a check found them lacking."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from cgc._algebra.expression import symbols
from cgc._engine.compile.compiled_problem import CompiledProblem
from cgc._engine.compile.problem import Block
from cgc._engine.meshes.mesh import Marks, Mesh

_MOST_ROWS = 2500
"""With the tables' own. A dense step on more takes seconds, and a fit takes dozens of them."""


@dataclass(frozen=True, eq=False)
class AddedRows(Mesh):
    """Its `cells`, and its marks, are by table and scalar: the values on each new row."""

    saved_as = "added rows"
    compiled: CompiledProblem
    cells: Marks

    @classmethod
    def first(cls, compiled: CompiledProblem) -> "AddedRows":
        return cls(compiled, {})

    @cached_property
    def blocks(self) -> list[Block]:
        tables: dict[str | None, dict[str, np.ndarray]] = {}
        for (table, name), values in self.cells.items():
            tables.setdefault(table, {})[name] = values
        largest = {
            b.table: b for b in sorted(self.compiled.problem.blocks, key=lambda b: len(b.rows))
        }
        return [on_other_rows(largest[table], cells) for table, cells in tables.items()]

    def refined(self, marks: Marks) -> "AddedRows | None":
        more = {key: np.append(self.cells.get(key, []), values) for key, values in marks.items()}
        mesh = AddedRows(self.compiled, {**self.cells, **more})
        blocks = [*self.compiled.problem.blocks, *mesh.blocks]
        rows = sum(len(residual.rows) for block in blocks for residual in block.residuals)
        return mesh if marks and rows <= _MOST_ROWS else None

    def dump(self) -> list[list[Any]]:
        return [[*key, values.tolist()] for key, values in self.cells.items()]

    @classmethod
    def load(cls, saved: Any, compiled: CompiledProblem) -> "AddedRows":
        return cls(
            compiled, {(table, name): np.array(cells, float) for table, name, cells in saved}
        )


def on_other_rows(block: Block, cells: Mapping[str, np.ndarray]) -> Block:
    """The residuals of a block that need nothing but its given cells, with other such cells."""
    rows = np.arange(len(next(iter(cells.values()))))
    residuals = tuple(
        replace(r, rows=rows, target=cells[r.subject] if r.kind == "measurement" else r.target)
        for r in block.residuals
        if r.kind != "spread"
        and not np.ndim(r.deviations)
        and block.latents.keys().isdisjoint(symbols(r.expression))
    )
    return Block(None, rows, block.run, {name: cells[name] for name in block.inputs}, residuals)
