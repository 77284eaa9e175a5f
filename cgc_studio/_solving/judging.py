"""How good a fit is: its scores, and plots of its residuals and of its constants' profiles."""

import hashlib
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np

from cgc._diagram.document import Diagram
from cgc._diagram.known import known_tables
from cgc._tables.table import Table
from cgc_studio._look.words import interval, share
from cgc_studio._solving.messages import Scores
from cgc_studio._solving.pictures import MOST_RUNS, NO_POINTS, Axis, Curve, Series, thinned
from cgc_studio._solving.survey import Survey

if TYPE_CHECKING:
    from cgc import Solution

_MOST_VARIABLES = 12


def digest(diagram: Diagram, tables: Mapping[str, Table]) -> str:
    """Equal for the same data, wherever their files lie and whenever they were written."""
    found = hashlib.sha256(repr([t.rows for t in known_tables(diagram).values()]).encode())
    for table in tables.values():
        found.update(repr([*table, table.text]).encode())
        for column in (*table.values(), *table.censored.values()):
            found.update(np.ascontiguousarray(column).data)
    return found.hexdigest()


def scores(solution: "Solution") -> Scores:
    cells = hashlib.sha256()
    columns = (t[name] for name in solution.fit for t in solution.observed.values() if name in t)
    for column in sorted(each[np.isfinite(each)].tobytes() for each in columns):
        cells.update(column)
    return Scores(
        status=solution.status,
        constants={name: (each.value, each.sd) for name, each in solution.constants.items()},
        fit={name: (f["r2"], f["rms"], int(f["cells"])) for name, f in solution.fit.items()},
        held_out=solution.held_out,
        data=digest(solution.diagram, solution._job.tables),
        cells=cells.hexdigest(),
    )


def residual_pictures(survey: Survey, solution: "Solution") -> Iterator[Curve]:
    """For each measured variable: its residuals along its input, and measured against fitted."""
    for name, score in list(solution.fit.items())[:_MOST_VARIABLES]:
        if name not in survey.system.scalars:
            continue
        roots = [r for r in survey.abscissae(name) if r != name and survey.cells(r).size]
        across = roots[0] if len(roots) == 1 else survey.clock(name)
        subject, along, pairs = survey.axis(name), [], []
        fitted_axis = Axis(f"fitted {name}", subject.unit)
        for run in survey.runs if len(survey.runs) <= MOST_RUNS else survey.whole_tables:
            if name in (observed := survey.observed[run.table]):
                table = solution.tables[run.table]
                measured, fitted = observed[name], fitted_values(solution, run.table, name)
                measured = np.where(observed.censored.get(name, 0), np.nan, measured)
                rows = np.c_[table[across] if across else fitted, fitted, measured][run.rows]
                x, fitted, measured = thinned(rows[np.isfinite(rows).all(axis=1)]).T
                if len(x):
                    along.append((run.label, np.c_[x, measured - fitted]))
                    pairs.append((run.label, np.c_[fitted, measured]))
        if not along:
            continue
        node = survey.as_drawn((survey.system.scalars[name].node,))
        yield Curve(
            key=f"{name} residuals",
            subject=subject,
            elements=node,
            across=survey.axis(across) if across else fitted_axis,
            series=_dots(along),
            guide=_guide(along, slope=0),
            caption=f"residuals, RMS {score['rms']:.3g}",
            words=("measured − fitted", "", ""),
        )
        yield Curve(
            key=f"{name} against fitted",
            subject=subject,
            elements=node,
            across=fitted_axis,
            series=_dots(pairs),
            guide=_guide(pairs, slope=1),
            guide_words="a perfect fit",
            caption=f"measured against fitted, R² {share(score['r2'])}",
            words=("measured", "", ""),
        )


def fitted_values(solution: "Solution", table: str, name: str) -> np.ndarray:
    """Without the random effects, which would take up every residual."""
    completed = solution.tables[table]
    system = solution._job.system
    if system.randoms:
        inputs = [n for n, s in system.scalars.items() if s.definition is None and n in completed]
        quiet = solution.evaluate({n: completed[n] for n in inputs}) if inputs else completed
        return quiet.get(name, completed[name])
    return completed[name]


def _dots(clouds: list[tuple[str, np.ndarray]]) -> tuple[Series, ...]:
    none = NO_POINTS[:, 0]
    return tuple(Series(label, none, none, none, none, points) for label, points in clouds)


def _guide(clouds: list[tuple[str, np.ndarray]], slope: float) -> np.ndarray:
    """The line on which the points should lie, with corners enough for any axes."""
    across = np.concatenate([points[:, 0] for _, points in clouds])
    x = np.unique(np.r_[np.linspace(across.min(), across.max(), 50), thinned(across)])
    return np.c_[x, slope * x]


def profile_picture(solution: "Solution", name: str) -> Curve:
    """How much worse the fit gets as a constant is moved, with the others fitted again."""
    table, (low, high) = solution.profile(name), solution.intervals[name]
    x, rise, limit = table["value"], table["deviance"], table["limit"]
    top = 3 * float(limit[0]) if len(limit) else None
    return Curve(
        key=f"{name} profile",
        subject=Axis("Δχ²"),
        elements=(name.partition("[")[0],),
        across=Axis(name),
        series=(Series("", x, rise, rise, rise, NO_POINTS),),
        guide=np.c_[x, limit] if len(limit) else None,
        guide_words="ends of the 95 % interval",
        ceiling=top,
        caption=f"{name}: {interval(low, high)}",
        words=("", "profile", ""),
    )
