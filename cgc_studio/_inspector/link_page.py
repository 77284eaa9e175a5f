"""The page of a data link: where its rows come from, and which column observes what."""

from pathlib import Path
from typing import Any

from cgc._algebra.parser import parse_formula
from cgc._diagram.document import Diagram, Link, Noise
from cgc._diagram.domains import parse_domain
from cgc._diagram.graph import is_helper
from cgc._errors import InputError
from cgc._tables.binding import embed
from cgc_studio._inspector.form import Form
from cgc_studio._inspector.learned import add_noise
from cgc_studio._inspector.model_chooser import ModelChooser
from cgc_studio._inspector.points_preview import PointsPreview
from cgc_studio._inspector.setting import Setting, field, plain_name
from cgc_studio._state.cells import blank_table
from cgc_studio._state.elements import Ref, changed, find
from cgc_studio._state.session import Session

_SOURCES = {"path": "A file", "cells": "Cells in the document", "domain": "Points on a domain"}
_BY_NAME = ""
_SHAPES = {
    "An interval": "interior(interval({0}=[0, 1]), points=50, spacing=grid)",
    "Inside a box": "interior(box({0}=[0, 1], {1}=[0, 1]), points=600)",
    "Around a box": "boundary(box({0}=[0, 1], {1}=[0, 1]), points=160)",
    "One side of a box": "boundary(box({0}=[0, 1], {1}=[0, 1]), side={0}_min, points=40)",
    "Inside a disc": "interior(disc({0}=0, {1}=0, radius=1), points=600)",
    "Around a disc": "boundary(disc({0}=0, {1}=0, radius=1), points=120)",
    "Inside a polygon": "interior(polygon({0}=[0, 1, 0.5], {1}=[0, 0, 1]), points=400)",
    "A box with a hole": (
        "interior(box({0}=[0, 2], {1}=[0, 1]) - disc({0}=1, {1}=0.5, radius=0.25), points=600)"
    ),
}


def _source(link: Link) -> str:
    return "cells" if link.cells is not None else "domain" if link.domain else "path"


def _variables(session: Session) -> list[str]:
    return [s.name for s in session.data.system.scalars.values() if not is_helper(s.node)]


def _inputs(session: Session) -> list[str]:
    fed = {arrow.target for arrow in session.document.diagram.arrows}
    return [name for name in _variables(session) if name not in fed]


def _examples(session: Session) -> dict[str, str]:
    """Domains to start from, in the diagram's own inputs as far as they go."""
    names = dict.fromkeys([*_inputs(session), "x", "y"])
    return {title: text.format(*names) for title, text in _SHAPES.items()}


def rows_needed(session: Session, link: Link) -> Any:
    """Equal for two links whose pages have the same rows."""
    columns = list(session.data.table(link.name) or ())
    asks = _asks_for_a_model(session, link)
    return _source(link), columns, _variables(session), list(link.values), list(link.noise), asks


def _asks_for_a_model(session: Session, link: Link) -> bool:
    table = session.data.table(link.name)
    has_rows = table is not None and table.rows > 1 and not link.domain
    return has_rows and ModelChooser.suits(table) and not session.document.diagram.arrows


def build(form: Form, ref: Ref) -> None:
    """The source, the columns given by formulas, the match, and this table's own noise."""
    link = find(form.document.diagram, ref)
    if _asks_for_a_model(form.session, link):
        form.words("What depends on what?", "section")
        form.add("", ModelChooser(form.session, ref))
        form.words("Or draw your own: press R, and drag from an input to an output.")
        form.words("The table", "section")
    form.text("Name", plain_name(ref))
    source = Setting(lambda _: _source(link), lambda d, new: _with_source(form, d, ref, new))
    form.choice("Rows from", source, _SOURCES)
    if _source(link) == "path":
        _add_file(form, ref)
    elif _source(link) == "domain":
        _add_domain(form, ref)
    else:
        form.commands({"Edit the cells": "show-table"})
    if ModelChooser.suits(form.session.data.table(ref.name)) and not link.domain:
        form.commands({"Fit another model…": "model"}, lambda: form.document.diagram.arrows)
    excluded = field(ref, "excluded")
    form.buttons(
        {"Take back excluded cells": lambda: form.apply("exclusions", excluded, {})},
        lambda: form.value(excluded),
    )
    _add_values(form, ref, link)
    _add_matches(form, ref)
    _add_noises(form, ref, link)


def _with_source(form: Form, diagram: Diagram, ref: Ref, source: str) -> Diagram:
    table = form.session.data.table(ref.name)
    if source == "cells" and table is not None:
        return embed(diagram, {ref.name: table})
    fields: dict[str, Any] = dict.fromkeys(_SOURCES)
    if source == "cells":
        fields["cells"] = blank_table(_variables(form.session) or ["x"])
    elif source == "domain":
        shape = "An interval" if len(_inputs(form.session)) == 1 else "Inside a box"
        fields["domain"] = _examples(form.session)[shape]
    return changed(diagram, ref, excluded={}, **fields)


def _add_file(form: Form, ref: Ref) -> None:
    path = field(ref, "path")

    def readable() -> bool:
        return form.session.data.table(ref.name) is not None

    form.words(lambda: Path(form.value(path) or "").name)
    form.commands({"Choose a file…": "relink"}, lambda: not readable())
    form.commands({"Replace…": "relink", "Review…": "review", "Reload": "reload"}, readable)


def _add_domain(form: Form, ref: Ref) -> None:
    domain = field(ref, "domain").checked(parse_domain)
    examples = {text: title for title, text in _examples(form.session).items()}
    shape = Setting(
        lambda d: domain.get(d) if domain.get(d) in examples else "",
        lambda d, text: domain.put(d, text) if text else d,
    )
    form.choice("Shape", shape, examples | {"": "As written below"})
    form.paragraph("Domain", domain)
    preview = PointsPreview(form.session, ref.name)
    form.add("", preview, update=preview.update)


def _add_values(form: Form, ref: Ref, link: Link) -> None:
    values = field(ref, "values")

    def add(diagram: Diagram, text: str) -> Diagram:
        name, equals, formula = (part.strip() for part in text.partition("="))
        if not (name.isidentifier() and equals):
            raise InputError("write a name, = and a formula, such as u = sin(x)")
        return values.entry(name).checked(parse_formula).put(diagram, formula)

    form.words("Columns from formulas", "section")
    for name in link.values:
        formula = values.entry(name).checked(parse_formula)
        form.text(f"{name} =", formula, read=lambda text: text.strip() or None)
    form.text("Add", Setting(lambda _: "", add), "such as u = sin(x)")


def _add_matches(form: Form, ref: Ref) -> None:
    data, columns = form.session.data, field(ref, "columns")
    table = data.table(ref.name)
    if table is None:
        return

    def column_of(variable: str) -> Setting:
        def put(diagram: Diagram, column: str | None) -> Diagram:
            others = {name: c for name, c in columns.get(diagram).items() if name != variable}
            return columns.put(
                diagram, others if column == _BY_NAME else others | {variable: column}
            )

        return Setting(lambda _: data.bindings[ref.name].columns.get(variable), put)

    form.words("The column of each variable", "section")
    options = {None: "(not observed)"} | {c: c for c in table} | {_BY_NAME: "(match by name)"}
    for variable in _variables(form.session):
        form.choice(variable, column_of(variable), options)


def _add_noises(form: Form, ref: Ref, link: Link) -> None:
    noises = field(ref, "noise")
    for name in link.noise:
        form.words(f"{name} in this table", "section")
        add_noise(form, noises.entry(name), "As in other tables")
    nodes = form.session.data.captions()[ref.name][1]
    if others := {name: name for name in nodes if name not in link.noise}:
        form.words("Noise that differs in this table", "section")
        choose = Setting(lambda _: None, lambda d, name: noises.entry(name).put(d, Noise()))
        form.choice("Of", choose, {None: "(choose a variable)"} | others)
