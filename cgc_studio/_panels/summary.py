"""The numbers of a solution: constants, errors, noises and kernels; its checks and its plan."""

from collections.abc import Iterable, Sequence
from html import escape

from PySide6.QtCore import QMimeData
from PySide6.QtWidgets import QFrame, QTextBrowser

from cgc._diagram.document import Variable
from cgc_studio._look.caveats import caveat_html
from cgc_studio._look.notation import name_math
from cgc_studio._look.tex import math_html
from cgc_studio._look.theme import Theme, current_theme
from cgc_studio._look.words import counted, estimate, noise_words, rounded
from cgc_studio._panels.plan import checks_html, plan_html
from cgc_studio._solving.messages import Report
from cgc_studio._state.session import Session


def outcome(report: Report) -> str:
    """How a solve ended, in a line."""
    steps = counted(report.iterations, "step")
    return f"{report.status.capitalize()} after {steps}, in {report.seconds:.2f} s"


def summary_html(report: Report, theme: Theme) -> str:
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
    stamp = f" ({escape(report.status)})" if report.caveat else ""
    return "".join(
        (
            f"<p>{escape(outcome(report))}, by the {escape(report.route)} route.</p>",
            _section(f"Constants{stamp}, with standard errors", constants),
            _section("Correlations", [("", *map(_name, names)), *correlations] * (len(names) > 1)),
            _section("Error on measurements that are left out (RMS)", held_out),
            _section("Noise of the measurements", noises),
            _section("Kernels", kernels),
            checks_html(report, theme),
            plan_html(report, theme),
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
        session.restyled.connect(self._follow)

    def _follow(self) -> None:
        results, theme = self._results, current_theme()
        stale = "<p><b>Stale:</b> the diagram or its data have changed since.</p>"
        html = ""
        if results.solution:
            html = stale * results.stale + caveat_html(results.caveat, theme)
            if results.prediction:
                kind = "simulation" if results.simulated else "prediction"
                html += f"<p>The {kind}: {escape(outcome(results.prediction).lower())}."
                html += " What follows is the solution that it was made from.</p>"
            html += summary_html(results.solution, theme)
        self.setHtml(html)

    def createMimeDataFromSelection(self) -> QMimeData:
        """Numbers that are copied take their caveat along."""
        selection, solution = self.textCursor().selection(), self._results.solution
        text = selection.toPlainText()
        if not (solution and solution.caveat) or solution.caveat.headline in text:
            return super().createMimeDataFromSelection()
        data = QMimeData()
        data.setText(f"{text}\n# {solution.caveat.text}")
        return data
