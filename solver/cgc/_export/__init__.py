"""A solution as code or tables. To add a format, write its module and list it in FORMATS.

The module has `render(solution, path, notes)`, which gives the file's content. That must include
the solution's `caveat_of`, if it has one. What the file lacks is added to `notes`. The module is
imported when it is first used, so that this list costs nothing to import.
"""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from cgc._atomic import FilePath, write_atomically
from cgc._errors import InputError

if TYPE_CHECKING:
    from cgc._export.results import Results


class Format(NamedTuple):
    title: str
    suffix: str
    module: str


FORMATS = {
    "python": Format("Python module", ".py", "python"),
    "c": Format("C source", ".c", "c"),
    "matlab": Format("MATLAB or Octave function", ".m", "matlab"),
    "fmu": Format("FMI 2.0 unit, for Simulink or Modelica", ".fmu", "fmu"),
    "csv": Format("Lookup tables", ".csv", "lookup"),
    "xlsx": Format("Workbook of the results", ".xlsx", "workbook"),
}


def format_of(path: FilePath) -> str | None:
    """The format that a file's suffix stands for."""
    suffix = Path(path).suffix.lower()
    return next((name for name, format in FORMATS.items() if format.suffix == suffix), None)


def export(solution: "Results", path: FilePath, format: str | None = None) -> list[str]:
    """Write one file, whole or not at all, and give a sentence on each thing that it lacks.

    The default format is its suffix's, or else Python.
    """
    format = format or format_of(path) or "python"
    if format not in FORMATS:
        raise InputError(f"there is no such format; there are {', '.join(FORMATS)}", format)
    module = import_module(f"{__name__}.{FORMATS[format].module}")
    notes: list[str] = []
    write_atomically(path, module.render(solution, Path(path), notes))
    return notes
