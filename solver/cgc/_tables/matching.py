"""Which column observes which variable, and the observations that follow."""

import re
from difflib import get_close_matches

import numpy as np

from cgc._diagram.document import Link, Noise
from cgc._diagram.system import Scalar, System
from cgc._errors import Finding, InputError
from cgc._tables.generated import generated
from cgc._tables.names import SPELLINGS, bare, find_columns, folded, listing, loose
from cgc._tables.observations import Column, Observations, is_fractional, refuse_forbidden
from cgc._tables.table import Table
from cgc._tables.vectors import classes, column_range, one_hot

_LARGEST = 1e150
"""The square of a larger cell could overflow."""


def match_columns(system: System, link: Link, table: Table) -> dict[str, str]:
    """The column of each scalar that has one: by the link's own choice, else by name."""
    scalars = _named_scalars(system)
    chosen = _chosen(scalars, link, table)
    matched = {name: column for name, column in chosen.items() if column is not None}
    deviations = {_noise_column(scalar, link) for scalar in scalars.values()}
    # These keep their own column from a variable that differs from them in case alone.
    others = {*system.constants, *system.randoms, *(deviations - set(scalars))}
    free = [c for c in table if c not in matched.values() and c not in others]
    for key in SPELLINGS:
        headers: dict[str, list[str]] = {}
        for column in free:
            headers.setdefault(key(column), []).append(column)
        claims: dict[str, str] = {}
        for name in [name for name in scalars if name not in matched and name not in chosen]:
            found = headers.get(key(name), [])
            if len(found) > 1:
                cause = f"the columns {listing(found)} all match {name}; rename or choose one"
                raise InputError(cause, table.source, link.name)
            if found and found[0] in claims:
                cause = f"column {found[0]} matches both {claims[found[0]]} and {name}; rename it"
                raise InputError(cause, table.source, link.name)
            if found:
                matched[name], claims[found[0]] = found[0], name
        free = [column for column in free if column not in claims]
    return {name: matched[name] for name in scalars if name in matched}


def observe(system: System, link: Link, table: Table) -> tuple[Observations, list[Finding]]:
    """The table's cells by scalar, and remarks on how it was read and what was left unused."""
    if not table.rows:
        raise InputError("the table has no rows", table.source, link.name)
    matched = match_columns(system, link, table)
    _refuse_complex(system, link, table, matched)
    if not matched:
        if hidden := match_columns(system, link.model_copy(update={"columns": {}}), table):
            cause = f"it is set not to observe {listing(hidden)}: choose its columns, or remove it"
            raise InputError(cause, f"table {link.name}", link.name)
        hint = ". The file has no header: name its columns (--names)" if "column_1" in table else ""
        raise InputError(
            f"no column matches a variable: the columns are {listing(table)}, "
            f"and the variables are {listing(_named_scalars(system))}{hint}",
            table.source,
            link.name,
        )
    values = {name: _cells(system, name, table, column, link) for name, column in matched.items()}
    used = set(matched.values())
    deviations = {}
    for name, cells in values.items():
        if column := _deviation_column(system.scalars[name], cells, link, table):
            deviations[name] = _deviations(table, column, cells, link)
            used.add(column)
    censored, trials = {}, {}
    for name, scalar in system.scalars.items():
        noise = link.noise.get(scalar.node, scalar.noise)
        noise = noise or Noise(sd=0.0 if scalar.definition is None else None)
        cells = values.get(name, np.full(table.rows, np.nan))
        if noise.trials:
            trials[name] = _trials(name, noise.trials, cells, link, table)
            used.update(find_columns(str(noise.trials), table))
        if name in matched:
            own = Column(table, matched[name], link.name)
            if (sides := own.censoring(name, noise, cells, trials.get(name))) is not None:
                censored[name] = sides
            refuse_forbidden(name, noise, cells, trials.get(name), own)
    runs = words = typed = None
    for column in find_columns("run", [c for c in table if c not in used])[:1]:
        runs, words = _runs(table, column, link, system), table.text.get(column)
        typed = None if runs is None else table.labels(column)
        used.add(column)
    labels = {}
    for per in dict.fromkeys(c.per for c in system.constants.values() if c.per):
        if found := find_columns(link.columns.get(per) or per, table):
            labels[per] = table.labels(found[0])
            used.add(found[0])
        elif folded(per) == "run":
            labels[per] = (link.name,) * table.rows
    units = {name: table.units[c] for name, c in matched.items() if c in table.units}
    findings = [
        Finding("reading", f"{table.source}: {note}", link.name, "note", link.name)
        for note in table.notes
    ]
    findings += [
        Finding("ambiguous-reading", f"{table.source}: {doubt}", link.name, "warning", link.name)
        for doubt in table.doubts
    ]
    findings += _unused(system, link, table, used, matched)
    extras = censored, trials, labels, typed, generated(link, matched)
    return Observations(table.rows, values, deviations, runs, units, words, *extras), findings


def _refuse_complex(system: System, link: Link, table: Table, matched: dict[str, str]) -> None:
    """A complex column is read as two, which a real variable of its name would pass over."""
    parts = {bare(column) for column in table if column not in matched.values()}
    for name in _named_scalars(system).keys() - {*matched, *link.columns}:
        if {f"{name}.real", f"{name}.imag"} <= parts:
            cause = (
                f"it is complex, and the variable {name} is real; choose a part, as in"
                f' columns {name} = "{name}.real"'
            )
            raise InputError(cause, f"{table.source}, column {name}", link.name)


def _trials(
    name: str, stated: int | str, cells: np.ndarray, link: Link, table: Table
) -> np.ndarray:
    """NaN where there is no cell to need one, and the table does not say."""
    if isinstance(stated, int):
        return np.full(table.rows, float(stated))
    wanted, seen = link.columns.get(stated) or stated, ~np.isnan(cells)
    if not seen.any() and not find_columns(wanted, table):
        return cells
    column = _require(wanted, f"the trials of {name}", link, table)
    trials = _numbers(table, column, link)
    wrong = seen & (~(trials >= 1) | is_fractional(trials) | (table.censored.get(column, 0) != 0))
    rule = f"the trials of {name} are a whole number, 1 or more"
    Column(table, column, link.name).refuse(trials, wrong, rule)
    return trials


def _cells(system: System, name: str, table: Table, column: str, link: Link) -> np.ndarray:
    node = system.scalars[name].node
    noise = link.noise.get(node, system.scalars[name].noise)
    if name == node and noise and noise.distribution == "yes_no" and column in table.text:
        cells = Column(table, column, link.name).answers(name)
    elif name == node or not classes(table, column):
        return _numbers(table, column, link)
    else:
        parts = [other for other, scalar in system.scalars.items() if scalar.node == node]
        cells = one_hot(table, column, node, len(parts), link.name)[parts.index(name)]
    cells[[row for row in link.excluded.get(column, ()) if row < table.rows]] = np.nan
    return cells


def _numbers(table: Table, column: str, link: Link) -> np.ndarray:
    if column in table.text:
        raise table.text_error(column, link.name)
    cells = table[column]
    if excluded := [row for row in link.excluded.get(column, ()) if row < table.rows]:
        cells = cells.copy()
        cells[excluded] = np.nan
    for row in np.flatnonzero(np.abs(cells) > _LARGEST)[:1].tolist():
        finite = np.isfinite(cells[row])
        fault = f"too large: the limit is {_LARGEST}" if finite else "not a finite number"
        cause = f"{cells[row]} is {fault}; correct it, or leave the cell empty"
        raise InputError(cause, table.place(row, column), link.name)
    return cells


def _named_scalars(system: System) -> dict[str, Scalar]:
    return {name: s for name, s in system.scalars.items() if not s.node.startswith("_")}


def _chosen(scalars: dict[str, Scalar], link: Link, table: Table) -> dict[str, str | None]:
    chosen: dict[str, str | None] = dict(_whole_vectors(scalars, link, table))
    for name, scalar in scalars.items():
        if name in link.columns:
            wanted, suffix = link.columns[name], ""
        elif scalar.node in link.columns and name not in chosen:
            wanted, suffix = link.columns[scalar.node], name.removeprefix(scalar.node)
        else:
            continue
        if wanted and ":" in wanted and suffix:
            cause = f"{wanted} is no range of the columns {listing(table)}"
            raise InputError(cause, table.source, link.name)
        chosen[name] = None if wanted is None else _require(wanted + suffix, name, link, table)
    return chosen


def _whole_vectors(scalars: dict[str, Scalar], link: Link, table: Table) -> dict[str, str]:
    """The components of the variables that are bound to a range of columns, or to labels."""
    nodes: dict[str, list[str]] = {}
    for name, scalar in scalars.items():
        nodes.setdefault(scalar.node, []).append(name)
    labelled = [column for column in table.text if classes(table, column)]
    found: dict[str, str] = {}
    for node, parts in nodes.items():
        wanted = link.columns.get(node, node) or ""
        if columns := column_range(wanted, table):
            if len(columns) != len(parts):
                cause = (
                    f"{wanted} is {len(columns)} columns, but {node} has {len(parts)} component(s);"
                    f" write '{node}: size = {len(columns)}'"
                )
                raise InputError(cause, table.source, link.name)
            found |= dict(zip(parts, columns, strict=True))
        elif wanted and len(parts) > 1 and (columns := find_columns(wanted, labelled)):
            found |= dict.fromkeys(parts, columns[0])
    return found


def _require(wanted: str, purpose: str, link: Link, table: Table) -> str:
    found = find_columns(wanted, table)
    if len(found) != 1:
        fault = "more than one column" if found else "no column"
        cause = f"there is {fault} {wanted} for {purpose}; the columns are {listing(table)}"
        raise InputError(cause, table.source, link.name)
    return found[0]


def _noise_column(scalar: Scalar, link: Link) -> str | None:
    noise = link.noise.get(scalar.node, scalar.noise)
    return noise.column if noise else None


def _deviation_column(scalar: Scalar, cells: np.ndarray, link: Link, table: Table) -> str | None:
    wanted = _noise_column(scalar, link)
    if wanted is None or np.isnan(cells).all():
        return None
    # The components of a vector have a column each, or share one.
    own = wanted + scalar.name.removeprefix(scalar.node)
    wanted = own if find_columns(own, table) else wanted
    return _require(wanted, f"the noise of {scalar.name}", link, table)


def _deviations(table: Table, column: str, cells: np.ndarray, link: Link) -> np.ndarray:
    deviations = _numbers(table, column, link)
    for row in np.flatnonzero(~np.isnan(cells) & ~(deviations >= 0))[:1].tolist():
        cause = "an observed cell needs a standard deviation of 0 or more"
        raise InputError(cause, table.place(row, column), link.name)
    return deviations


def _runs(table: Table, column: str, link: Link, system: System) -> np.ndarray | None:
    empty = np.isnan(table[column])
    needed = any(signature.function.per_run for signature in system.functions.values())
    if empty.all() or (empty.any() and not needed):
        return None
    if empty.any():
        cause = "the cell is empty, and every row must say which run it belongs to"
        raise InputError(cause, table.place(int(empty.argmax()), column), link.name)
    return table[column]


def _unused(
    system: System, link: Link, table: Table, used: set[str], matched: dict[str, str]
) -> list[Finding]:
    def finding(kind: str, text: str) -> Finding:
        return Finding(kind, f"Table {link.name}: {text}", link.name, "warning", link.name)

    wanting = {loose(n): n for n in _named_scalars(system) if n not in {*matched, *link.columns}}
    constants = {folded(name): name for name in system.constants}
    in_formulas = set(re.findall(r"\w+", " ".join(link.values.values())))
    findings, plain = [], []
    for column in (column for column in table if column not in used):
        near = get_close_matches(loose(column), wanting, 1, 0.75)
        is_normal = link.domain is not None and column[:1] == "n" and column[1:] in table
        if bare(column) in in_formulas or is_normal:
            continue
        if folded(column) in constants:
            text = (
                f"column {column} is not used, because {constants[folded(column)]} is an unknown "
                "constant. Make it a variable if the column measures it."
            )
            findings.append(finding("constant-column", text))
        elif f"{bare(column)}.imag" in system.scalars:
            name = bare(column)
            text = (
                f"column {column} is not used, because {name} is complex. Name its parts"
                f" {name}.real and {name}.imag, or measure a variable such as size = abs({name})."
            )
            findings.append(finding("near-column", text))
        elif near and not column.endswith("_sd"):
            text = f"column {column} matches no variable. Is it meant for {wanting[near[0]]}?"
            findings.append(finding("near-column", text))
        else:
            plain.append(column)
    if plain:
        text = f"Table {link.name}: no variable matches {listing(plain)}."
        findings.append(Finding("unused-columns", text, link.name, "note", link.name))
    return findings
