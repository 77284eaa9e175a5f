"""What commands print. Results go to standard output, remarks to standard error."""

import re
import sys
from enum import IntEnum
from pathlib import Path
from typing import TYPE_CHECKING

from cgc._export.caveat import caveat_of

if TYPE_CHECKING:
    from cgc import Solution


class Status(IntEnum):
    OK = 0
    UNRELIABLE = 1
    BAD_INPUT = 2
    FAULT = 70
    INTERRUPTED = 130


def complain(severity: str, message: str) -> None:
    # A message quotes the user's file, whose control characters must not drive the terminal.
    plain = re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", message)
    print(f"{severity}: {plain}", file=sys.stderr)


def say_where(out: Path | None) -> None:
    """The last line of the results, which remarks then follow."""
    print(f"written to {out}" if out is not None else "nothing written: add --out DIR to keep it")
    sys.stdout.flush()


def report(solution: "Solution", out: Path | None) -> Status:
    """Write a solution if asked to, and say in brief how it went."""
    caveat = caveat_of(solution)
    if out is not None:
        solution.write(out)
    print(f"{solution.status}: {solution.iterations} iterations, {solution.seconds:.3g} s")
    width = max(map(len, solution.constants), default=0)
    for name, estimate in solution.constants.items():
        print(f"  {name:{width}} = {estimate.value:.7g} ± {estimate.sd:.2g}")
    if solution.functions:
        calls = (f"{name}({', '.join(f.inputs)})" for name, f in solution.functions.items())
        print(f"  functions: {', '.join(calls)}")
    if caveat:
        print(caveat.headline)
    say_where(out)
    for finding in solution.findings:
        complain("doubtful" if finding.kind == "doubtful" else finding.severity, finding.message)
    return Status.UNRELIABLE if caveat else Status.OK
