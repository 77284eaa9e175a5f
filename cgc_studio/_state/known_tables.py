"""The tables of known functions, as the window reads and edits them."""

from cgc._diagram.document import Diagram, Function, Link, Reading, Tabulation
from cgc._diagram.graph import Graph, is_helper
from cgc._diagram.known import known_tables
from cgc._errors import Finding, InputError
from cgc._tables.known import known_rows
from cgc._tables.names import find_columns
from cgc._tables.table import Table
from cgc_studio._state.edits import function_name, set_function
from cgc_studio._state.elements import Ref, added, changed, find, replaced
from cgc_studio._state.reader import Reader


def known_links(diagram: Diagram) -> list[Link]:
    """A link for the file of each known function, so that it is read and watched like any other."""
    tables = known_tables(diagram).items()
    return [Link(name=name, path=t.path, reading=t.reading) for name, t in tables if t.path]


def known_file(reader: Reader, diagram: Diagram, name: str) -> Table | None:
    """None if the function has no file, or that is still being read. Raises InputError."""
    link = next((link for link in known_links(diagram) if link.name == name), None)
    return reader.table(link) if link else None


def known_faults(reader: Reader, diagram: Diagram) -> list[Finding]:
    """Why the tables of known functions cannot be used."""
    faults = []
    for name, known in known_tables(diagram).items():
        try:
            if known.path is None and known.rows is None:
                raise InputError(f"{name} has no table yet: select its arrow, and choose a file.")
            if (table := known_file(reader, diagram, name)) is not None:
                known_rows(name, known, table)
        except InputError as error:
            cause = str(error).replace(f"and table {name} is", f"and {name} is")
            faults.append(Finding("table", cause, name, "error"))
    return faults


def with_table(diagram: Diagram, ref: Ref, avoid: set[str]) -> Diagram:
    """The arrow's function known from a table that is yet to be chosen. Raises InputError."""
    graph, arrow = Graph(diagram), find(diagram, ref)
    if len(graph.members(arrow.source)) != 1:
        raise InputError("A function from a table has one input, and this arrow has several.")
    if not (name := arrow.function):
        # Named after the square that it alone defines, it reads as `known k(x)`.
        target = graph.nodes[arrow.target]
        alone = target.kind == "variable" and len(graph.incoming[arrow.target]) == 1
        own = alone and not is_helper(arrow.target) and arrow.target not in graph.functions
        name = arrow.target if own else function_name(diagram, avoid)
        diagram = set_function(diagram, ref, name)
    source = graph.members(arrow.source)[0]
    table = Tabulation(input=None if is_helper(source) else source, output=name)
    function, own_ref = Function(name=name, table=table), Ref("functions", name)
    if find(diagram, own_ref):
        return replaced(diagram, own_ref, function)
    return added(diagram, "functions", function)


def with_file(diagram: Diagram, name: str, path: str, table: Table | None) -> Diagram:
    """The function on another file. A column that this lacks gives way to the first one free."""
    known = known_tables(diagram)[name]
    columns = [known.input, known.output]
    if table is not None and len(table) > 1:
        found = [next(iter(find_columns(wanted or "", table)), None) for wanted in columns]
        free = [column for column in table if column not in found]
        free.sort(key=table.text.__contains__)
        columns = [old if new else free.pop(0) for old, new in zip(columns, found, strict=True)]
    fresh = {"path": path, "reading": Reading(), "rows": None}
    known = known.model_copy(update=fresh | {"input": columns[0], "output": columns[1]})
    return changed(diagram, Ref("functions", name), table=known)
