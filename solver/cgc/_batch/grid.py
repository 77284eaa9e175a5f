"""A grid of settings: lines of the notation, with alternatives in braces."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import product

from cgc._diagram.check import check_diagram
from cgc._diagram.document import Diagram
from cgc._diagram.notation import equations, parse
from cgc._diagram.notation.reading import read_script
from cgc._errors import InputError

_BRACES = re.compile(r"\{([^{}]*)\}")
_KEY = re.compile(r"(\w+)\s*=[^=]*$")
_EXAMPLE = "write a setting or an option, such as y: noise = {0.01, 0.1}"


class Grid:
    """`axes` has the alternatives of each pair of braces, under a name such as `f.length`."""

    def __init__(self, lines: Sequence[str]) -> None:
        self._lines = lines
        self.axes: dict[str, list[str]] = {}
        for line in lines:
            if line.count("{") != line.count("}"):
                raise InputError(f"a brace has no partner; {_EXAMPLE}", line)
            subject = line.partition(":")[0].strip() + "." if ":" in line else ""
            for braces in _BRACES.finditer(line):
                key, values = _KEY.search(line[: braces.start()]), _alternatives(braces[1])
                if key is None or not all(values):
                    raise InputError(_EXAMPLE, line)
                name = subject + key[1]
                if name in self.axes:
                    name += f" ({len(self.axes) + 1})"
                self.axes[name] = list(dict.fromkeys(values))

    @property
    def size(self) -> int:
        return math.prod(map(len, self.axes.values()))

    def points(self) -> Iterator[dict[str, str]]:
        for values in product(*self.axes.values()):
            yield dict(zip(self.axes, values, strict=True))

    def check(self, diagram: Diagram) -> None:
        """Try each alternative once, so that a slip of the pen is refused before anything runs."""
        first = next(self.points())
        others = ({name: value} for name, values in self.axes.items() for value in values[1:])
        for change in ({}, *others):
            for finding in check_diagram(self.apply(diagram, first | change)):
                if finding.severity == "error":
                    raise InputError(finding.message, element=finding.element)

    def apply(self, diagram: Diagram, point: dict[str, str]) -> Diagram:
        """The diagram with the settings of one point, which overrule its own."""
        values = iter(point.values())
        for template in self._lines:
            line = _BRACES.sub(lambda _: next(values), template)
            try:
                script = read_script(line, None, "")
                more = script.relations or script.declarations or script.functions or script.links
                if more or not (script.assignments or script.options):
                    raise InputError(_EXAMPLE)
                diagram = parse(f"{equations(diagram)}\n{line}", like=diagram)
            except InputError as error:
                raise InputError(error.cause, line, error.element) from None
        return diagram


def _alternatives(text: str) -> list[str]:
    """Split at the commas that are outside brackets."""
    values, depth = [""], 0
    for character in text:
        depth += (character in "([") - (character in ")]")
        if character == "," and not depth:
            values.append("")
        else:
            values[-1] += character
    return [value.strip() for value in values]
