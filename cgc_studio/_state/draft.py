"""The text of the equations, which may say more than the diagram: comments, and slips."""

import os
import re
from pathlib import Path
from typing import NamedTuple

from cgc._diagram.document import Diagram
from cgc._diagram.notation import equations, parse
from cgc._diagram.notation.links import relative_path
from cgc._errors import InputError
from cgc_studio._state.comments import with_comments

_TABLE_PATH = re.compile(
    r'^([ \t]*(?:table\s+(?:\w+|"[^"\n]*")|known\s+\w[^="#\n]*)\s*=\s*)"((?:[^"\n]|"")*)"', re.M
)


class Draft(NamedTuple):
    text: str
    folder: Path
    """What the paths in the text are relative to."""
    slip: InputError | None = None
    """Why the text cannot be read. The diagram is then behind it."""

    @property
    def reserved(self) -> set[str]:
        """Words that may name what the diagram does not have yet. New elements avoid them."""
        return set(re.findall(r"\w+", self.text)) if self.slip else set()

    def is_afresh(self, diagram: Diagram) -> bool:
        """Whether the diagram alone gives this text: it has no comments or wording of its own."""
        return self.text.strip() == equations(diagram, folder=self.folder).strip()

    def says(self, diagram: Diagram) -> bool:
        """Whether the text has the diagram's equations, in whatever words."""
        meant, _ = read(self.text, self.folder, diagram)
        return meant is not None and same_lines(
            equations(meant, folder=self.folder), equations(diagram, folder=self.folder)
        )

    def moved(self, folder: Path) -> "Draft":
        """The same, with its paths relative to another folder."""

        def rebased(match: re.Match[str]) -> str:
            if os.path.isabs(match[2]):
                return match[0]
            path = os.path.abspath(self.folder / match[2].replace('""', '"'))
            return '{}"{}"'.format(match[1], relative_path(path, folder).replace('"', '""'))

        if folder == self.folder:
            return self
        return Draft(_TABLE_PATH.sub(rebased, self.text), folder, self.slip)


def same_lines(one: str, other: str) -> bool:
    """In any order, which means nothing in the notation."""
    return sorted(one.split("\n")) == sorted(other.split("\n"))


def read(text: str, folder: Path, like: Diagram) -> tuple[Diagram | None, Draft]:
    """The diagram of a text, unless it has a slip."""
    try:
        return parse(text, like=like, folder=folder), Draft(text, folder)
    except InputError as slip:
        return None, Draft(text, folder, slip.with_traceback(None))


def written(diagram: Diagram, folder: Path, typed: str = "") -> Draft:
    """The diagram's equations, written afresh with the comments of `typed`."""
    return Draft(with_comments(equations(diagram, folder=folder), typed), folder)


def restored(diagram: Diagram, folder: Path, typed: str) -> Draft:
    """`typed` itself if it still says what the diagram does, and else written afresh."""
    draft = Draft(typed, folder)
    return draft if typed and draft.says(diagram) else written(diagram, folder, typed)
