"""Problems that compile, but that no iteration could solve."""

import numpy as np

from cgc._engine.compile.compiled_problem import CompiledProblem
from cgc._engine.compile.runs import clocks, pooled
from cgc._engine.compile.undefined_rows import undefined_rows
from cgc._errors import InputError
from cgc._words import rows_in_words


def refuse_hopeless(compiled: CompiledProblem) -> None:
    system = compiled.system
    for clock, functions in clocks(system).items():
        distinct = len(np.unique(pooled(compiled.segments, clock)))
        if functions and distinct < 1 + bool(system.equations):
            cause = f"a derivative is taken in {clock}, so the data need at least two values of it"
            if not distinct:
                cause += f", and no column is named {clock}"
            raise InputError(cause, clock, system.scalars[clock].node)
    for block in compiled.problem.blocks:
        formulas = [residual.expression for residual in block.residuals]
        for residual, bad in zip(block.residuals, undefined_rows(block, formulas), strict=True):
            if rows := block.rows[residual.rows[bad[residual.rows]]].tolist():
                cause = (
                    f"{residual.in_words(system)} is undefined there: it divides by zero,"
                    " overflows, or takes a root or logarithm outside its domain."
                    " Correct or exclude those cells"
                )
                place = f"table {block.table}, {rows_in_words(rows)}"
                raise InputError(cause, place, residual.element)
