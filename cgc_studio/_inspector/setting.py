"""A value somewhere in a diagram, which a field of the inspector shows and sets."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, get_args

from pydantic import BaseModel

from cgc._diagram.document import Diagram
from cgc._errors import InputError
from cgc_studio._state.elements import Ref, changed, find, names_in_use, validated


@dataclass(frozen=True)
class Setting:
    """`get` also reads the diagram of learned settings. `put` raises InputError."""

    get: Callable[[Diagram], Any]
    put: Callable[[Diagram, Any], Diagram]
    select: Callable[[Any], Ref] | None = None
    """What to select after a value is put, where the value is the element's name."""

    def part(self, name: str) -> "Setting":
        """A field of this value."""
        return Setting(
            lambda d: getattr(self.get(d), name, None),
            lambda d, value: self.put(d, validated(self.get(d), **{name: value})),
        )

    def checked(self, check: Callable[[Any], object]) -> "Setting":
        """The same, refusing any value but None on which `check` raises InputError."""

        def put(diagram: Diagram, value: Any) -> Diagram:
            if value is not None:
                check(value)
            return self.put(diagram, value)

        return Setting(self.get, put, self.select)

    def entry(self, name: str) -> "Setting":
        """An item of this dictionary; None takes it out."""

        def put(diagram: Diagram, value: Any) -> Diagram:
            items = self.get(diagram) | {name: value}
            return self.put(diagram, {k: v for k, v in items.items() if k != name or v is not None})

        return Setting(lambda d: (self.get(d) or {}).get(name), put)


WHOLE = Setting(lambda diagram: diagram, lambda _, new: new)


def field(ref: Ref, name: str) -> Setting:
    """A field of an element."""
    return Setting(
        lambda d: getattr(find(d, ref), name, None),
        lambda d, value: changed(d, ref, **{name: value}),
    )


def choices(model: type[BaseModel], name: str, words: Mapping[Any, str]) -> dict[Any, str]:
    """Every value that a Literal field of the document allows, with its `words` or its own name."""
    declared = model.model_fields[name]
    return {
        value: words.get(value) or value.capitalize()
        for value in (declared.default, *_literals(declared.annotation))
    }


def _literals(annotation: Any) -> list[str]:
    if isinstance(annotation, str):
        return [annotation]
    return [value for part in get_args(annotation) for value in _literals(part)]


def plain_name(ref: Ref) -> Setting:
    """The name of a table or a group, which no formula mentions."""

    def put(diagram: Diagram, name: str) -> Diagram:
        if not name.strip(". ") or any(mark in name for mark in '/\\:*?"<>|'):
            raise InputError('a name cannot be blank, or hold any of / \\ : * ? " < > |')
        if name in names_in_use(diagram):
            raise InputError(f"something else is called {name}")
        return changed(diagram, ref, name=name)

    return Setting(lambda _: ref.name, put, lambda name: Ref(ref.kind, name))
