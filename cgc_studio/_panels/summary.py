"""The numbers of a solution: constants, correlations, held-out errors, noises and kernels."""

from collections.abc import Iterable, Sequence
from html import escape

from PySide6.QtWidgets import QFrame, QTextBrowser

from cgc._diagram.document import Variable
from cgc_studio._look.notation import name_math
from cgc_studio._look.tex import math_html
from cgc_studio._look.words import counted, estimate, noise_words, rounded
from cgc_studio._solving.messages import Report
from cgc_studio._state.session import Session


def outcome(report: Report) -> str:
    """How a solve ended, in a line."""
    ending = "Converged" if report.status == "converged" else f"Stopped short ({report.status})"
    return f"{ending} after {counted(report.iterations, 'step')}, in {report.seconds:.2f} s"


def summary_html(report: Report) -> str:
    """For the panel, and for the report."""
    names = list(report.constants)
    constants = [(_name(name), estimate(*report.constants[name])) for name in names]
    correlations = [
        (_name(a), *(f"{report.correlations.get(a, {}).get(b, 1.0):+.2f}" for b in names))
        for a in names
    ]
    held_out = [(_name(name), f"{error:.3g}") for name, error in report.held_out.items()]
    noises = [
        (_name(node.name), noise_words(node.noise))
        for node in report.learned.nodes
        if isinstance(node, Variable) and node.noise and node.noise.sd
    ]
    kernels = [
        (_name(f.name), escape(rounded(f.kernel))) for f in report.learned.functions if f.kernel
    ]
    return "".join(
        (
            f"<p>{escape(outcome(report))}, by the {escape(report.route)} route.</p>",
            _section("Constants, with standard errors", constants),
            _section("Correlations", [("", *map(_name, names)), *correlations] * (len(names) > 1)),
            _section("Error on measurements that are left out (RMS)", held_out),
            _section("Noise of the measurements", noises),
            _section("Kernels", kernels),
        )
    )


def _name(name: str) -> str:
    return math_html(name_math(name))


def _section(title: str, rows: Sequence[Iterable[str]]) -> str:
    cell = '<td style="padding-right: 16px">{}</td>'.format
    body = "".join(f"<tr>{''.join(map(cell, row))}</tr>" for row in rows)
    return f"<h4>{title}</h4><table>{body}</table>" if rows else ""


class SummaryPanel(QTextBrowser):
    """Text that can be selected and copied."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._results = session.results
        self.setAccessibleName("Results")
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setPlaceholderText("Constants and errors appear here after a solve.")
        self.document().setDocumentMargin(8)
        session.results.changed.connect(self._follow)

    def _follow(self) -> None:
        solution = self._results.solution
        stale = "<p><b>Stale:</b> the diagram or its data have changed since.</p>"
        self.setHtml(stale * self._results.stale + summary_html(solution) if solution else "")
