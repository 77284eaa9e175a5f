"""One way to name, find and change any element of a diagram."""

from collections.abc import Container, Iterator
from itertools import count
from typing import Any, Literal, NamedTuple

from pydantic import ValidationError

from cgc._diagram.document import Diagram
from cgc._errors import InputError

Kind = Literal["nodes", "arrows", "links", "functions", "notes", "groups"]
"""The field of the diagram that holds an element."""

KINDS: tuple[Kind, ...] = ("nodes", "arrows", "links", "functions", "notes", "groups")


class Ref(NamedTuple):
    """An element, across the versions of a document."""

    kind: Kind
    name: str


def key(kind: Kind) -> str:
    """The field that identifies an element of this kind."""
    return "id" if kind in ("arrows", "notes") else "name"


def elements(diagram: Diagram) -> Iterator[tuple[Ref, Any]]:
    """Every element, with its reference."""
    for kind in KINDS:
        for element in getattr(diagram, kind):
            yield Ref(kind, getattr(element, key(kind))), element


def find(diagram: Diagram, ref: Ref) -> Any:
    """The element, or None."""
    field = key(ref.kind)
    return next((e for e in getattr(diagram, ref.kind) if getattr(e, field) == ref.name), None)


def concerned(diagram: Diagram, element: str | None) -> list[Ref]:
    """What is drawn for the `element` of a finding: for a function, its square or arrows."""
    if element is None:
        return []
    drawn = [ref for kind in KINDS[:3] if find(diagram, ref := Ref(kind, element))]
    return drawn or [Ref("arrows", a.id) for a in diagram.arrows if a.function == element]


def added(diagram: Diagram, kind: Kind, *new: Any) -> Diagram:
    """The diagram with more elements."""
    return diagram.model_copy(update={kind: (*getattr(diagram, kind), *new)})


def replaced(diagram: Diagram, ref: Ref, new: Any) -> Diagram:
    """The diagram with `new` in the place of an element."""
    old = find(diagram, ref)
    listed = tuple(new if each is old else each for each in getattr(diagram, ref.kind))
    return diagram.model_copy(update={ref.kind: listed})


def changed(diagram: Diagram, ref: Ref, **fields: Any) -> Diagram:
    """The diagram with some fields of an element set. Raises InputError."""
    return replaced(diagram, ref, validated(find(diagram, ref), **fields))


def validated(model: Any, **fields: Any) -> Any:
    """A copy of part of the document with fields set, if it allows them. Raises InputError."""
    try:
        return type(model)(**(dict(model) | fields))
    except ValidationError as error:
        raise InputError(error.errors()[0]["msg"].replace("Input should", "it must")) from None


def fresh(taken: Container[str], *wishes: str) -> str:
    """The first wish that is free, else the last with a number."""
    numbered = (f"{wishes[-1]}{number}" for number in count(2))
    free = (name for names in (wishes, numbered) for name in names if name not in taken)
    return next(free)


def names_in_use(diagram: Diagram) -> set[str]:
    """Names that a new element must avoid, so that a finding points at one thing."""
    return {ref.name for ref, _ in elements(diagram)}


def meaning(diagram: Diagram) -> tuple[Any, ...]:
    """All of a diagram that can change its solution."""
    placed = (dict(each, position=None) for each in (*diagram.nodes, *diagram.links))
    return (*placed, diagram.arrows, diagram.functions, diagram.options)
