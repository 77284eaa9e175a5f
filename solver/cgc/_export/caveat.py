"""What must go wherever a result goes, unless that result converged and passed its checks."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from cgc._atomic import FilePath, write_atomically
from cgc._errors import Finding, InputError

NOTE = "UNRELIABLE.txt"
"""It lies beside completed tables, which scripts read as a header and numbers and nothing else."""

_WIDTH = 88
_MEANINGS = {
    "doubtful": "the answer failed a check",
    "not converged": "the solver stopped short of an answer",
    "inconsistent": "the exact equations cannot all hold",
    "unfinished": "the solve had not ended",
}


class Judged(Protocol):
    @property
    def status(self) -> str: ...
    @property
    def findings(self) -> Sequence[Finding]: ...


@dataclass(frozen=True)
class Caveat:
    """A status other than `converged`. Each reason gives a place, a cause and what to try."""

    status: str
    reasons: tuple[str, ...] = ()

    @property
    def stamp(self) -> str:
        return self.status.upper()

    @property
    def meaning(self) -> str:
        return f"{_MEANINGS.get(self.status, 'there is no sound answer')}. Do not rely on it."

    @property
    def headline(self) -> str:
        return f"{self.stamp}: {self.meaning}"

    @property
    def text(self) -> str:
        """All of it, on one line."""
        return " ".join([self.headline, *self.reasons])

    def lines(self) -> list[str]:
        """Paragraphs. Python reads `coding:` in a file's second line, so that one is empty."""
        wrapped = (textwrap.wrap(each, _WIDTH, break_on_hyphens=False) for each in self.reasons)
        return [self.headline, *(line for lines in wrapped for line in ("", *lines))]


def is_reason(finding: Finding) -> bool:
    """Whether a solution's finding is a cause of its status."""
    return finding.severity == "error" or finding.kind == "not-converged"


def caveat_of(result: Judged) -> Caveat | None:
    """None if it converged. Reasons quote the model, so they lose line breaks and control codes."""
    if result.status == "converged":
        return None
    messages = (finding.message for finding in result.findings if is_reason(finding))
    printable = ("".join(c if c.isprintable() else " " for c in each) for each in messages)
    return Caveat(result.status, tuple(printable))


def write_note(caveat: Caveat | None, folder: FilePath) -> None:
    """Put NOTE in a folder of results, or take away the one that an earlier result left."""
    path = Path(folder, NOTE)
    if caveat:
        write_atomically(path, "\n".join(caveat.lines()) + "\n")
        return
    try:
        if path.is_file() and path.read_bytes().startswith(_headlines()):
            path.unlink()
    except OSError as error:
        cause = f"it is about an earlier result, and cannot be removed: {error.strerror}"
        raise InputError(cause, str(path)) from error


def _headlines() -> tuple[bytes, ...]:
    return tuple(Caveat(status).headline.encode() for status in _MEANINGS)
