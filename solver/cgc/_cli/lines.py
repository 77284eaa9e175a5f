"""The line of an .eq file that a fault of its diagram comes from."""

import os
from contextlib import suppress
from pathlib import Path

from cgc._errors import InputError


def fault_places(model: str) -> dict[str | None, str]:
    """For each element with an error, what to put before its message. Nothing for a drawing."""
    from cgc._diagram.check import check_diagram
    from cgc._diagram.notation import element_lines, parse
    from cgc._input import decode, read_bytes

    # A pipe cannot be read again.
    if os.path.isfile(model) and Path(model).suffix.lower() == ".eq":
        with suppress(InputError):
            text = decode(read_bytes(model), model).text
            lines = element_lines(text)
            return {
                finding.element: f"{model}, line {lines[finding.element]}: "
                for finding in check_diagram(parse(text))
                if finding.severity == "error" and finding.element in lines
            }
    return {}
