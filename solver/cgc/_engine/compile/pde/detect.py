"""Whether equations on domains determine some fields, which then need no kernel.

They do if each region has an equation for each field, and the boundary has conditions enough.
Any other field is a Gaussian process, held to its equations on the rows of the tables.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from cgc._algebra.expression import Expr, calls, symbol, symbols
from cgc._diagram.system import System
from cgc._engine.compile.pde.continuity import fluxes
from cgc._engine.compile.pde.field_equations import (
    Field,
    FieldEquations,
    on_faces,
    orders,
    total_order,
)
from cgc._engine.compile.pde.geometry import OUTSIDE, find_geometry
from cgc._engine.compile.pde.lines import cast, lines_along
from cgc._engine.compile.pde.singular_ends import count_singular
from cgc._engine.compile.pde.statements import (
    SHARE,
    WEIGHT,
    Statement,
    free_statements,
    table_statements,
)
from cgc._engine.compile.substitution import Substitution
from cgc._errors import InputError
from cgc._tables.generated import Generated
from cgc._tables.observations import Observations

_MOST_COORDINATES = 3
_LINES, _SAMPLES = 11, 129
"""Along each axis, the lines on which conditions are counted, and the points on each."""
_INSET = 1e-9
"""As a share of the domain: a line starts and stops this far inside it."""


def find_field_equations(
    system: System, tables: Mapping[str, Observations]
) -> FieldEquations | None:
    generated = {name: t.generated for name, t in tables.items() if t.generated is not None}
    coordinates = _coordinates(system, generated)
    if coordinates is None or system.jumps or any(_is_loose(system, generated)):
        return None
    generated = {n: g._replace(domain=g.domain.in_order(coordinates)) for n, g in generated.items()}
    stated = [s for name, g in generated.items() for s in table_statements(system, name, g)]
    inside = {name: g.domain for name, g in generated.items() if not g.domain.faces}
    governed = {s.table for s in stated}.intersection(inside) or list(inside)[:1]
    interiors = {name: domain for name, domain in inside.items() if name in governed}
    free = list(free_statements(system, interiors, coordinates)) if interiors else [None]
    stated += filter(None, free)
    known = {*coordinates, *(f"n{x}" for x in coordinates), *system.constants, WEIGHT, SHARE}
    if None in free or not known.issuperset(symbols(*(s.formula for s in stated))):
        return None
    found = _paired(system, stated, coordinates)
    if found is None:
        return None
    has_data = any(
        _measures(table, coordinates) for n, table in tables.items() if n not in generated
    )
    return _if_determined(system, found, has_data)


def is_initial_value_problem(equations: FieldEquations) -> bool:
    """Of equations along one coordinate: whether all their conditions are at its start."""
    end = equations.geometry.high[None]
    return all(
        each.domain and not on_faces(each.domain, end)[0][0] for each in equations.conditions
    )


def refuse_periodic(system: System) -> None:
    """For a system whose fields are not on a mesh."""
    for name, signature in system.functions.items():
        if signature.function.periodic:
            cause = (
                "periodic needs a field that its equations determine: give it no kernel, a table on"
                " its domain, and conditions on the other sides. For any other function write"
                f" `{name}: kernel = periodic`"
            )
            raise InputError(cause, name, name)


def _coordinates(system: System, generated: Mapping[str, Generated]) -> tuple[str, ...] | None:
    """Those that all the domains share, in the order in which a function without a kernel takes
    them."""
    names = {frozenset(table.domain.coordinates) for table in generated.values()}
    if len(names) != 1 or len(shared := names.pop()) > _MOST_COORDINATES:
        return None
    if any(g.formulas.get(x) is not symbol(x) for g in generated.values() for x in shared):
        return None
    inputs = (f.inputs for f in system.functions.values() if f.function.kernel is None)
    return next((each for each in inputs if sorted(each) == sorted(shared)), None)


def _is_loose(system: System, generated: Mapping[str, Generated]) -> list[bool]:
    """Whether the user made each equation an inequality, or gave it a slack."""
    given = [system.scalars[name] for table in generated.values() for name in table.formulas]
    loose = [e.inequality or any(s.sd for s in e.slacks) for e in system.equations]
    return loose + [bool(scalar.slacks) for scalar in given]


def _measures(table: Observations, coordinates: tuple[str, ...]) -> bool:
    return any(
        name not in coordinates and not np.isnan(cells).all()
        for name, cells in table.values.items()
    )


def _paired(
    system: System, stated: Sequence[Statement], coordinates: tuple[str, ...]
) -> FieldEquations | None:
    """Each equation of a region determines the function that it differentiates most."""
    equations = [s for s in stated if s.domain is not None and not s.domain.faces]
    conditions = [s for s in stated if s not in equations]
    by_region: dict[bytes, list[Statement]] = {}
    for each in equations:
        by_region.setdefault(_fingerprint(each), []).append(each)
    candidates: list[Field] = [
        (name, k)
        for name, f in system.functions.items()
        if f.inputs == coordinates and f.function.kernel is None
        if not (f.function.coupling or f.function.per_run)
        for k in range(f.outputs)
    ]
    if not equations or len(first := next(iter(by_region.values()))) > len(candidates):
        return None
    if any(map(_is_measured, equations)):
        return None
    axes = range(len(coordinates))
    table = orders(first, candidates, axes)
    present = (table >= 0).any(axis=0)
    _, columns = linear_sum_assignment(np.maximum(table, 0) ** 2 + present / 2, maximize=True)
    fields = [candidates[k] for k in columns]
    whole = all(field in fields for field in candidates if field[0] in dict(fields))
    square = (
        len(e) == len(fields) and total_order(orders(e, fields, axes)) > 0
        for e in by_region.values()
    )
    if not (whole and all(square) and _is_local(equations, fields, coordinates)):
        return None
    expand = Substitution(system, ())
    constants = {symbol(name): expand(symbol(name)) for name in system.constants}
    regions = [each[0].domain.region for each in by_region.values() if each[0].domain]
    own = zip(fields, table[:, columns].diagonal(), strict=True)
    multipliers = frozenset(field for field, order in own if order < 0)
    return FieldEquations(
        find_geometry(coordinates, regions, equations, conditions),
        tuple(fields),
        tuple(equations),
        tuple(conditions),
        _periodic(system, fields, multipliers),
        {f: fluxes(e, fields, coordinates, constants) for f, e in zip(fields, first, strict=True)},
        multipliers,
    )


def _periodic(
    system: System, fields: Sequence[Field], multipliers: frozenset[Field]
) -> dict[str, tuple[Field, ...]]:
    """The pressure of a periodic flow is periodic too."""
    declared = {field: system.functions[field[0]].function.periodic for field in fields}
    names = dict.fromkeys(name for each in declared.values() for name in each)
    return {x: tuple(f for f in fields if x in declared[f] or f in multipliers) for x in names}


def _is_measured(statement: Statement) -> bool:
    """Whether a table gives a function's own values inside its region, as made-up sensors do."""
    used = calls(statement.formula)
    return len(used) == 1 and not any(used[0].data.orders)


def _fingerprint(statement: Statement) -> bytes:
    """The same for the same region, however many points its table has."""
    assert statement.domain is not None
    region = statement.domain.region
    probes = np.random.default_rng(0).random((64, len(region.coordinates)))
    return (
        region.depth(region.spread(probes)).tobytes() + region.low.tobytes() + region.high.tobytes()
    )


def _is_local(
    equations: Sequence[Statement], fields: Sequence[Field], coordinates: tuple[str, ...]
) -> bool:
    here: tuple[Expr, ...] = tuple(map(symbol, coordinates))
    used = calls(*(equation.formula for equation in equations))
    return all(node.args == here for node in used if node.data[:2] in fields)


def _if_determined(system: System, found: FieldEquations, has_data: bool) -> FieldEquations | None:
    """Data may determine the other unknowns. With none, each constant needs a spare condition."""
    spare = _spare_conditions(found)
    formulas = [each.formula for each in found.equations + found.conditions]
    valued = {node.data[:2] for node in calls(*formulas) if not any(node.data.orders)}
    floating = tuple(field for field in found.fields if field not in valued)
    once = sum(each.domain is None for each in found.conditions)
    if len(found.coordinates) == 1:
        spare, once = spare + once, 0
    if spare < 0:
        return None
    if has_data:
        return None if floating or (system.constants and (once or spare)) else found
    enough = len(system.constants) <= once + spare or (spare > 0 and len(found.coordinates) > 1)
    if not enough or system.functions.keys() != found.functions:
        return None
    return replace(found, floating=floating, fixes_constants=bool(system.constants))


def _spare_conditions(found: FieldEquations) -> int:
    """A system of order m along an axis needs m conditions at the ends of each line that way. This
    is the least surplus on any line if that is negative, and otherwise the greatest."""
    geometry, surpluses = found.geometry, [0]
    inset = _INSET * (geometry.high - geometry.low)
    low, high = geometry.low + inset, geometry.high - inset
    region = _fingerprint(found.equations[0])
    first = [each for each in found.equations if _fingerprint(each) == region]
    for axis, name in enumerate(found.coordinates):
        needed = total_order(orders(first, found.fields, [axis]))
        periodic = set(found.periodic.get(name, ())) - found.multipliers
        wrapped = sum(found.order(field, [name]) for field in periodic)
        nodes = (np.arange(_LINES) + 0.4) / _LINES
        segments = cast(geometry, *lines_along(axis, low[None], high[None], nodes), _SAMPLES)
        inside = segments.materials != OUTSIDE
        joined = inside[1:] & inside[:-1] & (segments.lines[1:] == segments.lines[:-1])
        starts = segments.starts[inside & ~np.r_[False, joined]]
        stops = segments.stops[inside & ~np.r_[joined, False]]
        counts = np.full(len(starts), -float(needed))
        for ends, side in ((starts, low), (stops, high)):
            for each in found.conditions:
                if each.domain is not None:
                    # One such as u(0, t) = u(1, t) ties two sides, and counts once.
                    sides = 1 if each.table else len(each.domain.faces)
                    counts += on_faces(each.domain, ends)[0] / sides
            counts += wrapped / 2 * (ends[:, axis] == side[axis])
        counts += count_singular(found, first, axis, starts, stops)
        lacking = counts < 0
        surpluses.append(int(np.floor(counts.min() if lacking.any() else counts.max(initial=0))))
    return min(surpluses) if min(surpluses) < 0 else max(surpluses)
