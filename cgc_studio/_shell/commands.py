"""Every command of the window, once. Menus, toolbar, palette and buttons name them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from cgc_studio._canvas.tools import TOOLS
from cgc_studio._files import dialogs
from cgc_studio._inspector.model_chooser import ModelChooser, ModelDialog
from cgc_studio._modes.ranking import RankingDialog
from cgc_studio._shell.editing import Editing
from cgc_studio._shell.formula_dialog import offer_formulas
from cgc_studio._shell.manual import show_manual
from cgc_studio._shell.predict_dialog import PredictDialog
from cgc_studio._shell.quick_add import quick_add
from cgc_studio._shell.study_dialog import StudyDialog
from cgc_studio._solving.exports import FORMATS
from cgc_studio._state.elements import Ref

if TYPE_CHECKING:
    from cgc_studio._shell.window import Window


@dataclass(frozen=True)
class Command:
    name: str
    title: str
    run: Callable[..., Any]
    keys: str = ""
    """Alternatives are parted by "; "."""
    icon: str = ""
    enabled: Callable[[], object] | None = None
    checked: Callable[[], bool] | None = None
    """Makes it a switch, and `run` is then told its new state."""
    on_canvas: bool = False
    """Its keys work only on the canvas, because they mean something else in text."""


def commands(window: "Window") -> Iterator[Command]:
    """All of them."""
    for part in (_file, _edit, _draw, _view, _solve, _help):
        yield from part(window)


def _file(window: "Window") -> Iterator[Command]:
    documents, attaching, exporting = window.documents, window.attaching, window.exporting
    results, plots = window.session.results, window.workspace.plots

    def a_table() -> bool:
        return any(ref.kind == "links" for ref in window.session.document.selection)

    def a_file() -> bool:
        document = window.session.document
        return any(
            k.path and ("links", k.name) in document.selection for k in document.diagram.links
        )

    yield Command(
        "welcome", "Samples and recent files", window.toggle_welcome, "Ctrl+Shift+H", "home"
    )
    yield Command("new", "New", documents.new, "Ctrl+N", "new")
    yield Command("new-window", "New window", window.open_another, "Ctrl+Shift+N")
    yield Command("open", "Open…", documents.open, "Ctrl+O", "open")
    yield Command("save", "Save", documents.save, "Ctrl+S", "save")
    yield Command("save-as", "Save as…", documents.save_as, "Ctrl+Shift+S")
    yield Command("close", "Close", window.close, "Ctrl+W; Ctrl+Q")
    yield Command("attach", "Attach a table…", attaching.attach, "Ctrl+I", "table")
    yield Command(
        "import",
        "Import a table with a preview…",
        partial(attaching.attach, review=True),
        "Ctrl+Shift+I",
    )
    yield Command("paste-table", "Paste a table…", attaching.paste, "Ctrl+Shift+V")
    yield Command("relink", "Replace the table's file…", attaching.relink, enabled=a_table)
    yield Command("review", "Review the table's reading…", attaching.review, enabled=a_file)
    yield Command("reload", "Reload the tables", window.session.data.reload, "Ctrl+R")
    for each in FORMATS:
        title, run = f"{each.description}…", partial(exporting.results, each)
        yield Command(f"export-{each.name}", title, run, enabled=lambda: results.solution)
    yield Command("export-diagram", "Diagram as PNG, SVG, PDF or TikZ…", exporting.diagram)
    yield Command("export-equations", "Equations as text…", exporting.equations)
    yield Command(
        "export-plots",
        "Plots as PNG, SVG or PDF…",
        lambda: exporting.plots(plots.enlarged),
        enabled=lambda: window.session.plotting.pages,
    )
    yield Command(
        "export-report", "Report as HTML…", exporting.report, enabled=lambda: results.solution
    )


def _edit(window: "Window") -> Iterator[Command]:
    document, editing = window.session.document, Editing(window.workspace.canvas)
    history = document.history

    def chosen(name: str, title: str, run: Callable[[], None], keys: str) -> Command:
        return Command(name, title, run, keys, enabled=lambda: document.selection, on_canvas=True)

    def can_undo() -> bool:
        return history.canUndo() or document.pending is not None

    yield Command("undo", "Undo", history.undo, "Ctrl+Z", "undo", can_undo)
    yield Command("redo", "Redo", history.redo, "Ctrl+Shift+Z; Ctrl+Y", "redo", history.canRedo)
    yield chosen("cut", "Cut", editing.cut, "Ctrl+X")
    yield chosen("copy", "Copy", editing.copy, "Ctrl+C")
    yield Command("paste", "Paste", editing.paste, "Ctrl+V", on_canvas=True)
    yield chosen("duplicate", "Duplicate", editing.duplicate, "Ctrl+D")
    yield chosen("delete", "Delete", editing.delete, "Del; Backspace")
    yield chosen("edit", "Rename or edit", window.edit_selection, "F2; Return")
    yield chosen("edit-equation", "Edit the equation", partial(window.edit_selection, True), "=")
    yield Command("select-all", "Select all", editing.select_all, "Ctrl+A", on_canvas=True)
    for name, title, step, extend, keys in (
        ("next", "Select the next element", 1, False, "."),
        ("previous", "Select the previous element", -1, False, ","),
        ("also-next", "Select the next element too", 1, True, ">"),
    ):
        yield Command(name, title, partial(editing.select_next, step, extend), keys, on_canvas=True)
    yield chosen(
        "join-known", "Join by a known function", partial(editing.connect, False), "Shift+A"
    )
    yield chosen(
        "join-unknown", "Join by an unknown function", partial(editing.connect, True), "Shift+R"
    )
    yield chosen("align-row", "Align in a row", partial(editing.align, 1), "Shift+H")
    yield chosen("align-column", "Align in a column", partial(editing.align, 0), "Shift+V")
    yield chosen("group", "Group", editing.group, "Ctrl+G")
    yield chosen("collapse", "Collapse or expand the group", editing.collapse, "G")
    yield Command("tidy", "Tidy the layout", editing.tidy, "Ctrl+L", "tidy")


def _draw(window: "Window") -> Iterator[Command]:
    canvas = window.workspace.canvas

    def tool(name: str) -> Command:
        def choose(_: bool) -> None:
            canvas.set_tool(name)
            window.focus_canvas()

        title, key = TOOLS[name].title, TOOLS[name].key
        return Command(
            name, title, choose, key, name, checked=lambda: canvas.tool == name, on_canvas=True
        )

    yield from map(tool, TOOLS)
    yield Command("add", "Quick add or find…", partial(quick_add, canvas), "/; Ctrl+F")
    yield Command("snap", "Snap to the grid", canvas.set_snapping, checked=lambda: canvas.snapping)


def _view(window: "Window") -> Iterator[Command]:
    workspace, canvas = window.workspace, window.workspace.canvas
    yield Command("palette", "Command palette…", window.open_palette, "Ctrl+K; Ctrl+Shift+P")
    yield Command("zoom-in", "Zoom in", partial(canvas.zoom_by, 1.25), "Ctrl++; Ctrl+=")
    yield Command("zoom-out", "Zoom out", partial(canvas.zoom_by, 0.8), "Ctrl+-")
    yield Command("fit", "Fit the diagram", canvas.fit, "Ctrl+0", "fit")
    document = window.session.document
    yield Command(
        "compact",
        "Compact view",
        canvas.set_compact,
        "M",
        checked=lambda: document.compact,
        on_canvas=True,
    )
    yield Command(
        "energies", "Energies on red arrows", canvas.show_energies, checked=lambda: canvas.energies
    )
    yield Command("enlarge", "Enlarge the selection's plot", workspace.plots.enlarge_selected, "F8")
    results, plots, plotting = window.session.results, workspace.plots, window.session.plotting
    yield Command(
        "fill",
        "Fill the window with one plot",
        lambda on: plots.fill(plots.foremost(), on),
        "Shift+F8",
        enabled=lambda: plotting.pages,
        checked=lambda: plots.filling,
    )
    yield Command(
        "bound", "Error bound σ·‖f‖", results.show_bound, checked=lambda: results.viewpoint.bound
    )
    yield Command(
        "gamblets", "Gamblets", results.show_gamblets, checked=lambda: results.viewpoint.gamblets
    )
    yield Command("show-canvas", "Canvas", window.focus_canvas, "Ctrl+1")
    for number, title in enumerate(workspace.lasting, 2):
        show = partial(workspace.bring_forward, title, True)
        yield Command(f"show-{title.lower()}", title, show, f"Ctrl+{number}")
    yield Command(
        "unlock",
        "Rearrange the panels",
        lambda on: workspace.set_locked(not on),
        checked=lambda: not workspace.locked,
    )
    yield Command("reset-layout", "Reset the panels", workspace.reset_layout)
    yield Command("dark", "Dark theme", window.set_dark, checked=window.is_dark)


def _solve(window: "Window") -> Iterator[Command]:
    session, results = window.session, window.session.results

    def solved() -> bool:
        return results.solution is not None and not results.running

    def decompose() -> None:
        # Its heat map needs pyqtgraph, which the window can open without.
        from cgc_studio._modes.dialog import DecomposeDialog

        DecomposeDialog(window, session)

    def fittable() -> list[Ref]:
        """The selected table first."""
        links = (Ref("links", k.name) for k in session.document.diagram.links if not k.domain)
        suited = (ref for ref in links if ModelChooser.suits(session.data.table(ref.name)))
        return sorted(suited, key=lambda ref: ref not in session.document.selection)

    yield Command(
        "model",
        "Fit a standard model…",
        lambda: ModelDialog(window, session, fittable()[0]),
        "Ctrl+M",
        enabled=fittable,
    )
    yield Command("solve", "Solve", window.solve, "F5; Ctrl+Return", "solve")
    yield Command(
        "cancel", "Cancel", results.cancel, "Shift+F5; Ctrl+.", "cancel", lambda: results.running
    )
    yield Command(
        "live",
        "Live: solve after every edit",
        results.set_live,
        "F6",
        "live",
        checked=lambda: results.live,
    )
    yield Command(
        "predict",
        "Predict…",
        partial(PredictDialog, window, session, window.workspace.simulate),
        "F7",
        "predict",
        solved,
    )
    yield Command(
        "simulate",
        "Simulate…",
        window.workspace.simulate,
        "Shift+F7",
        "simulate",
        enabled=lambda: bool(solved() and results.solution and results.solution.initial_values),
    )
    yield Command("study", "Study…", partial(StudyDialog, window, session), "Ctrl+F5")
    yield Command(
        "formula",
        "Find a formula for the law…",
        partial(offer_formulas, window, session),
        enabled=solved,
    )
    yield Command(
        "prune",
        "Rank and prune the red arrows…",
        partial(RankingDialog, window, session),
        enabled=lambda: solved() and results.activation,
    )
    yield Command("decompose", "Decompose a signal…", decompose, "F9")


def _help(window: "Window") -> Iterator[Command]:
    for name, title, page, keys in (
        ("manual", "Manual", "window", "F1"),
        ("tutorial", "Tutorial", "tutorial", ""),
        ("notation", "Notation", "notation", "Shift+F1"),
        ("keys", "Tools and keys", "window#drawing", ""),
    ):
        yield Command(name, title, partial(show_manual, window, page), keys)
    yield Command("about", "About CGC Studio", partial(dialogs.about, window))
