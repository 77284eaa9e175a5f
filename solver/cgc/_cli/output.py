"""What commands print. Results go to standard output, remarks to standard error."""

import re
import sys
from enum import IntEnum
from pathlib import Path
from typing import TYPE_CHECKING

from cgc._export.caveat import caveat_of

if TYPE_CHECKING:
    from cgc import Solution

_MOST_LINES = 40
"""Of groups, or of measured columns: about a screen."""


class Status(IntEnum):
    OK = 0
    UNRELIABLE = 1
    BAD_INPUT = 2
    FAULT = 70
    INTERRUPTED = 130


def _plain(text: str) -> str:
    """It may quote the user's file, whose control characters must not drive the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)


def complain(severity: str, message: str) -> None:
    print(f"{severity}: {_plain(message)}", file=sys.stderr)


def say_where(out: Path | None) -> None:
    """The last line of the results, which remarks then follow."""
    print(f"written to {out}" if out is not None else "nothing written: add --out DIR to keep it")
    sys.stdout.flush()


def _print_constants(solution: "Solution") -> None:
    groups = [name for name in solution.constants if "[" in name]
    hidden = set(groups) if len(groups) > _MOST_LINES else set()
    lines = {
        name: f"{value:.7g} ± {sd:.2g}"
        for name, (value, sd) in solution.constants.items()
        if name not in hidden
    }
    left, middle = (max(map(len, texts), default=0) for texts in (lines, lines.values()))
    for name, text in lines.items():
        low, high = solution.intervals[name]
        # Enough digits to tell the ends apart.
        digits = (
            next((d for d in range(3, 15) if f"{low:.{d - 1}g}" != f"{high:.{d - 1}g}"), 14) + 1
        )
        interval = f"{low:.{digits}g} to {high:.{digits}g}"
        print(f"  {_plain(name):{left}} = {text:{middle}}  95 %: {interval}")
    if hidden:
        print(f"  and {len(hidden)} values of groups, which summary.json lists")


def report(solution: "Solution", out: Path | None, bands: bool = False) -> Status:
    """Write a solution if asked to, and say in brief how it went."""
    caveat = caveat_of(solution)
    if out is not None:
        solution.write(out, bands=bands)
    print(f"{solution.status}: {solution.iterations} iterations, {solution.seconds:.3g} s")
    _print_constants(solution)
    for name, fit in list(solution.fit.items())[:_MOST_LINES]:
        print(f"  fit of {name}: R² {fit['r2']:.6g}, RMS {fit['rms']:.3g}")
    if solution.functions:
        calls = (f"{name}({', '.join(f.inputs)})" for name, f in solution.functions.items())
        print(f"  functions: {', '.join(calls)}")
    if caveat:
        print(caveat.headline)
    say_where(out)
    for finding in solution.findings:
        complain("doubtful" if finding.kind == "doubtful" else finding.severity, finding.message)
    return Status.UNRELIABLE if caveat else Status.OK
