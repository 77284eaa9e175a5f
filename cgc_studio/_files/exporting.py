"""Everything under Export."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QWidget

from cgc._atomic import write_atomically
from cgc._errors import InputError
from cgc._export.caveat import NOTE, Caveat
from cgc._tables.file_names import csv_names
from cgc_studio._canvas.scene import Scene
from cgc_studio._files import dialogs
from cgc_studio._files.figures import KINDS, diagram_figure, plots_figure
from cgc_studio._files.report import report_html
from cgc_studio._files.storage import write_equations
from cgc_studio._files.tikz import tikz
from cgc_studio._look.theme import load_theme
from cgc_studio._solving.exports import Format
from cgc_studio._solving.messages import Export, Failure
from cgc_studio._state.plotting import DATA, FIT, PROFILES, RESIDUALS
from cgc_studio._state.session import Session


class Exporting:
    """The solver process writes the numbers, and the window draws the figures."""

    def __init__(self, window: QWidget, session: Session) -> None:
        self._window, self._session = window, session
        self._document, self._results = session.document, session.results
        session.plot_wanted.connect(self.plots)

    def results(self, format: Format) -> None:
        """Functions or tables. The tables are those on show, which may be a prediction's."""
        shown = format.name in ("tables", "xlsx")
        report = self._results.shown if shown else self._results.solution
        if report is None or not self._despite_staleness():
            return
        if report.caveat and not self._despite_caveat(report.caveat, format):
            return
        if format.suffix:
            what = "results" if shown else "solution" if format.name == "solution" else "functions"
            stem = f"{self._document.name}_{what}"
            kinds = {format.suffix: format.description}
            path = dialogs.choose_target(self._window, "Export", stem.replace("-", "_"), kinds)
        else:
            path = dialogs.choose_folder(self._window, "Export into")
        if path and (format.suffix or self._may_overwrite(path, list(report.tables))):
            self._results.solver.ask(Export(report.job, format.name, str(path)), self._on_reply)

    def diagram(self) -> None:
        def write(path: Path, scratch: QWidget) -> None:
            scene, suffix = self._scene(scratch), path.suffix.lower()
            content = tikz(scene) if suffix == ".tex" else diagram_figure(scene).encoded(suffix)
            write_atomically(path, content)

        if self._despite_unread("Export the diagram as it is drawn?"):
            self._export("diagram", KINDS | {".tex": "TikZ picture"}, write)

    def equations(self) -> None:
        document = self._document

        def write(path: Path, scratch: QWidget) -> None:
            write_equations(document, path)

        question = (
            "An .eq text holds notes and groups only as comments, so they are not drawn when it "
            "is opened. Save keeps them as they are."
        )
        if document.refused:
            loss = "An .eq text holds this only as a comment, and is solved with the value before."
            if not dialogs.ask(self._window, f"{document.refused[0].message}\n\n{loss}", "Export"):
                return
        is_plain = not (document.diagram.notes or document.diagram.groups)
        if is_plain or dialogs.ask(self._window, question, "Export"):
            self._export("equations", {".eq": "Equations"}, write)

    def plots(self, only: str | None, size: QSize | None = None, scale: float = 2.0) -> None:
        """All the plots on show, or the one with this key."""
        plotting = self._session.plotting
        pictures = [p for p in plotting.pictures if only in (None, p.key)]
        caveat = self._results.caveat
        if self._results.running:
            caveat = caveat or Caveat("unfinished")

        is_data = plotting.page == DATA

        def write(path: Path, scratch: QWidget) -> None:
            stamp = None if is_data else caveat
            figure = plots_figure(pictures, scratch, stamp, size, plotting.overlay)
            write_atomically(path, figure.encoded(path.suffix.lower(), scale))

        if pictures and (is_data or self._despite_staleness()):
            self._export("plots", KINDS, write)

    def report(self) -> None:
        unread = self._session.unread()
        diagram, solution = self._document.diagram, self._results.fresh
        if solution is None:
            advice = "Solve first, so that the report's results fit its diagram."
            self._session.said.emit(f"Not exported. {unread}" if unread else advice)
            return

        def write(path: Path, scratch: QWidget) -> None:
            # The report gives the reasons at its top.
            caveat = Caveat(solution.status) if solution.caveat else None
            plotting, figures = self._session.plotting, {}
            for page in (FIT, RESIDUALS, PROFILES):
                if pictures := plotting.pictures_of(page):
                    figures[page] = plots_figure(
                        pictures, QWidget(scratch, Qt.WindowType.Tool), caveat
                    )
            drawing, appraisal = diagram_figure(self._scene(scratch)), self._results.appraisal
            title = diagram.title or self._document.name
            write_atomically(
                path, report_html(title, diagram, solution, appraisal, drawing, figures)
            )

        def finish(path: Path) -> None:
            if self._results.fresh and self._results.fresh.job == solution.job:
                self._write(path, write)
            else:
                self._session.said.emit("The report was not written: the results have changed.")

        if self._results.prediction:
            self._results.leave_prediction()
        if path := self._target("report", {".html": "Report"}):
            self._session.said.emit("Profiling the constants for the report…")
            self._results.appraise(profiles=True, then=lambda: finish(path))

    def _despite_unread(self, question: str) -> bool:
        unread = self._session.unread()
        return not unread or bool(dialogs.ask(self._window, f"{unread}\n\n{question}", "Export"))

    def _despite_staleness(self) -> bool:
        if self._session.unread():
            return self._despite_unread("Export the results of the last solve, which lack this?")
        question = "The diagram or its data have changed since the last solve. Export its results?"
        return not self._results.stale or bool(dialogs.ask(self._window, question, "Export"))

    def _despite_caveat(self, caveat: Caveat, format: Format) -> bool:
        where = "The file will say so." if format.suffix else f"{NOTE} will say so, beside them."
        what = "Export it" if format.suffix else "Export the tables"
        words = caveat.headline, *caveat.reasons[:1], f"{what} all the same? {where}"
        return bool(dialogs.ask(self._window, "\n\n".join(words), "Export"))

    def _may_overwrite(self, folder: Path, tables: list[str]) -> bool:
        """A completed table has its link's name, and so, often, does the user's own data file."""
        names = [*csv_names(tables).values(), "summary.json", "solution.cgc"]
        there = [name for name in names if (folder / name).exists()]
        return not there or bool(
            dialogs.ask(self._window, f"Replace {', '.join(there)} in {folder}?", "Replace")
        )

    def _scene(self, parent: QWidget) -> Scene:
        scene = Scene(load_theme("light"), parent)
        document = self._document
        places = document.places if document.compact else None
        scene.present(document.diagram, self._session.data.captions(), places)
        scene.show_values(self._results.values if self._results.fresh else {})
        return scene

    def _export(
        self, what: str, kinds: dict[str, str], write: Callable[[Path, QWidget], None]
    ) -> None:
        if path := self._target(what, kinds):
            self._write(path, write)

    def _target(self, what: str, kinds: dict[str, str]) -> Path | None:
        self._session.flushing.emit()
        stem = f"{self._document.name}_{what}"
        return dialogs.choose_target(self._window, f"Export the {what}", stem, kinds)

    def _write(self, path: Path, write: Callable[[Path, QWidget], None]) -> None:
        scratch = QWidget(self._window, Qt.WindowType.Tool)
        try:
            write(path, scratch)
            self._session.said.emit(f"Exported {path}")
        except InputError as error:
            dialogs.warn(self._window, str(error))
        finally:
            scratch.deleteLater()

    def _on_reply(self, reply: Any) -> None:
        if isinstance(reply, Failure):
            dialogs.warn(self._window, reply.message, reply.details)
        else:
            self._session.said.emit(f"Exported {reply.path}")
            if reply.notes:
                dialogs.warn(self._window, "\n\n".join(reply.notes))
