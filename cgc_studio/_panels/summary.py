"""The numbers of a solution: constants, errors, noises and kernels; its checks and its plan."""

import re
from collections.abc import Iterable, Mapping, Sequence
from html import escape

from PySide6.QtCore import QMimeData
from PySide6.QtWidgets import QFrame, QTextBrowser

from cgc._diagram.document import Variable
from cgc_studio._look.caveats import caveat_html
from cgc_studio._look.notation import name_math
from cgc_studio._look.tex import math_html
from cgc_studio._look.theme import Theme, current_theme
from cgc_studio._look.words import counted, estimate, interval, noise_words, rounded, share
from cgc_studio._panels.plan import checks_html, plan_html
from cgc_studio._solving.messages import Appraisal, Report
from cgc_studio._state.session import Session

_MOST_CORRELATED = 16
_GROUP_KEY = "value ± standard error (95 % interval)"
_FEW = 7
"""A longer table of groups comes after the scores, which it would push out of sight."""


def outcome(report: Report) -> str:
    """How a solve ended, in a line."""
    steps = counted(report.iterations, "step")
    return f"{report.status.capitalize()} after {steps}, in {report.seconds:.2f} s"


def summary_html(report: Report, theme: Theme, appraisal: Appraisal | None = None) -> str:
    """For the panel, and for the report."""
    intervals, quiet = appraisal.intervals if appraisal else {}, theme.muted.name()
    constants = [
        (_name(name), estimate(value, sd), interval(*intervals[name]) if name in intervals else "")
        for name, (value, sd) in report.constants.items()
        if "[" not in name
    ]
    names = [name for name in report.constants if name in report.correlations]
    names = names if len(names) <= _MOST_CORRELATED else [n for n in names if "[" not in n]
    names = names[:_MOST_CORRELATED]
    held_out = {name: f"{error:.3g}" for name, error in report.held_out.items()}
    fit = [
        (_name(name), share(r2), f"{rms:.3g}", held_out.pop(name, ""), f"{cells:,}")
        for name, (r2, rms, cells) in report.scores.fit.items()
    ]
    fit += [(_name(name), "", "", error, "") for name, error in held_out.items()]

    def titled(rows: Sequence[Iterable[str]], *titles: str) -> Sequence[Iterable[str]]:
        head = [f'<span style="color: {quiet}">{title}</span>' for title in ("", *titles)]
        return [head, *rows] if rows else []

    correlations = [
        (_name(a), *(f"{report.correlations.get(a, {}).get(b, 1.0):+.2f}" for b in names))
        for a in names
    ]
    noises = [
        (_name(node.name), noise_words(node.noise))
        for node in report.learned.nodes
        if isinstance(node, Variable) and node.noise and (node.noise.sd or node.noise.is_discrete)
    ]
    kernels = [
        (_name(f.name), escape(rounded(f.kernel))) for f in report.learned.functions if f.kernel
    ]
    stamp = f" ({escape(report.status)})" if report.caveat else ""
    key = f'<span style="color: {quiet}; font-weight: normal"> &nbsp; {_GROUP_KEY}</span>'
    groups = [
        (len(rows) > _FEW, _section(f"For each {column}{stamp}{key}", rows))
        for column, rows in _groups(report, intervals, quiet)
    ]
    return "".join(
        (
            f"<p>{escape(outcome(report))}, by the {escape(report.route)} route.</p>",
            _section(
                f"Constants{stamp}",
                titled(constants, "value ± standard error", "95 % interval" * bool(intervals)),
            ),
            *(html for is_long, html in groups if not is_long),
            _section("The fit to the data", titled(fit, "R²", "RMS", "held-out RMS", "cells")),
            *(html for is_long, html in groups if is_long),
            _section("Correlations", [("", *map(_name, names)), *correlations] * (len(names) > 1)),
            _section("Noise of the measurements", noises),
            _section("Kernels", kernels),
            checks_html(report, theme),
            plan_html(report, theme),
        )
    )


def _groups(
    report: Report, intervals: Mapping[str, tuple[float, float]], quiet: str
) -> list[tuple[str, list[list[str]]]]:
    """A table for each column of labels: the labels down, and the constants across."""
    per = {node.name: node.per for node in report.learned.nodes if node.kind == "constant"}
    cells: dict[str, dict[str, dict[str, str]]] = {}
    for name, found in report.constants.items():
        stem, bracket, label = name.removesuffix("]").partition("[")
        if bracket:
            ends = interval(*intervals[name]) if name in intervals else ""
            # A narrow table breaks a cell between these two, and nowhere else.
            value, ends = (part.replace(" ", "&nbsp;") for part in (estimate(*found), ends))
            text = value + f' <span style="color: {quiet}">({ends})</span>' * bool(ends)
            cells.setdefault(escape(per.get(stem) or "group"), {}).setdefault(label, {})[stem] = (
                text
            )
    tables = []
    for column, rows in cells.items():
        stems = list(dict.fromkeys(stem for row in rows.values() for stem in row))
        body = ([escape(label), *(row.get(s, "") for s in stems)] for label, row in rows.items())
        tables.append((column, [["", *map(_name, stems)], *body]))
    return tables


def _name(name: str) -> str:
    stem, *rest = re.split(r"(?=[\[.])", name, maxsplit=1)
    return math_html(name_math(stem)) + escape("".join(rest))


def _section(title: str, rows: Sequence[Iterable[str]]) -> str:
    cell = '<td style="padding-right: 16px">{}</td>'.format
    body = "".join(f"<tr>{''.join(map(cell, row))}</tr>" for row in rows)
    return f"<h4>{title}</h4><table>{body}</table>" if rows else ""


class SummaryPanel(QTextBrowser):
    """Text that can be selected and copied."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._results = session.results
        self._html = ""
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
            html += summary_html(results.solution, theme, results.appraisal)
        if html != self._html:
            self._html, scrolled = html, self.verticalScrollBar().value()
            self.setHtml(html)
            self.verticalScrollBar().setValue(scrolled)

    def createMimeDataFromSelection(self) -> QMimeData:
        """Numbers that are copied take their caveat along."""
        selection, solution = self.textCursor().selection(), self._results.solution
        text = selection.toPlainText()
        if not (solution and solution.caveat) or solution.caveat.headline in text:
            return super().createMimeDataFromSelection()
        data = QMimeData()
        data.setText(f"{text}\n# {solution.caveat.text}")
        return data
