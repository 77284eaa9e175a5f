"""New, Open and Save."""

from contextlib import suppress
from pathlib import Path

from PySide6.QtWidgets import QWidget

from cgc._diagram.document import Diagram
from cgc._diagram.storage import read_document
from cgc._errors import InputError
from cgc._export.caveat import Caveat
from cgc_studio._files import dialogs
from cgc_studio._files.preferences import remember_file
from cgc_studio._files.recovery import Recovery, orphans
from cgc_studio._files.saved_fits import saved_fits
from cgc_studio._files.storage import read_model, window_part_of, write_document
from cgc_studio._look.words import counted
from cgc_studio._solving.messages import Judge
from cgc_studio._state.session import Session

SUFFIXES = (".cgc", ".eq")


class Documents:
    """Whatever fails here leaves the open document as it was."""

    def __init__(self, window: QWidget, session: Session) -> None:
        self._window, self._session, self._document = window, session, session.document
        self.recovery = Recovery(session.document)
        session.results.fits.edited.connect(self._on_fits_edited)

    def new(self) -> None:
        if self.may_close():
            self._document.reset(Diagram())

    def open(self, model: str | Path | None = None) -> None:
        """Open a file or a sample; ask which, if none is given."""
        model = model or dialogs.choose_file(self._window, "Open", "Diagrams (*.cgc *.eq)")
        if not model:
            return
        try:
            contents = read_model(model)
        except InputError as error:
            dialogs.warn(self._window, str(error))
            return
        if self.may_close():
            path = Path(model).absolute() if Path(model).is_file() else None
            self._document.reset(*contents, name=Path(model).stem, path=path)
            if path:
                remember_file(path)
                self._tell_any_caveat(path)
                self._open_fits(path)

    def save(self) -> bool:
        """Whether the document was saved."""
        path = self._document.path
        return self._write(path) if path and _holds_a_drawing(path) else self.save_as()

    def save_as(self) -> bool:
        path = self._document.path
        stem = str(path.with_suffix("")) if path else self._document.name
        path = dialogs.choose_target(self._window, "Save", stem, {".cgc": "Diagram"})
        return path is not None and self._write(path)

    def may_close(self) -> bool:
        """Whether there is nothing to lose, or the user has decided what becomes of it."""
        self._session.flushing.emit()
        if not self._document.modified:
            return True
        question = f"Save the changes to {self._document.name}?"
        answer = dialogs.ask(self._window, question, "Save", "Discard")
        return answer == "Discard" or (answer == "Save" and self.save())

    def offer_recovery(self) -> None:
        """Ask about unsaved work that an ended process left, until one piece is taken up."""
        for orphan in orphans():
            question = f"CGC Studio ended with unsaved changes to {orphan.name}. Recover them?"
            answer = dialogs.ask(self._window, question, "Recover", "Discard", "Later")
            if answer == "Recover" and self.may_close():
                self._document.reset(*orphan.contents, name=orphan.name, path=orphan.path)
                self._document.history.resetClean()
                if orphan.path:
                    self._open_fits(orphan.path)
                self.recovery.write()
                orphan.discard()
                return
            if answer == "Discard":
                orphan.discard()

    def _open_fits(self, path: Path) -> None:
        results = self._session.results
        found = list(saved_fits(window_part_of(path), path.parent, results.solver))
        fits = [each for each in found if each]
        results.fits.replace_all([fit for fit, _ in fits])
        for fit, shown in fits:
            if shown:
                results.recall(fit)
        for fit, _ in fits:
            if fit.overlaid:
                results.fits.set_overlaid(fit, True)
        if lost := len(found) - len(fits):
            words = f"{counted(lost, 'saved fit')} in {path.name} cannot be read."
            dialogs.warn(self._window, f"{words} The model is whole: solve it again.")

    def _on_fits_edited(self) -> None:
        """A document that has a file of its own now has more than that file."""
        path = self._document.path
        if path and path.suffix.lower() == ".cgc":
            self._document.history.resetClean()

    def _tell_any_caveat(self, path: Path) -> None:
        """Of a solution only the diagram is opened, but whoever was sent it should know."""
        results = self._session.results

        def on_reply(reply: object) -> None:
            superseded = results.running or results.solution or self._document.path != path
            if isinstance(reply, Caveat) and not superseded:
                first = f"The solution in {path.name} is {reply.headline}"
                last = "Only its diagram is open. Solve it to see the results."
                dialogs.warn(self._window, "\n\n".join([first, *reply.reasons[:3], last]))

        with suppress(InputError):
            if path.suffix.lower() == ".cgc" and read_document(path)["format"] == "cgc-solution":
                results.solver.ask(Judge(path), on_reply)

    def _write(self, path: Path) -> bool:
        unread = self._session.unread()
        try:
            left_out = write_document(self._document, self._session.results, path)
        except InputError as error:
            dialogs.warn(self._window, str(error))
            return False
        self._document.mark_saved(path)
        remember_file(path)
        caveat = ", with text that must be corrected before it can be solved" if unread else ""
        if left_out:
            caveat += f". The results of {', '.join(left_out)} are too large to go with it"
        self._session.said.emit(f"Saved {path}{caveat}")
        return True


def _holds_a_drawing(path: Path) -> bool:
    """Save never overwrites equations, which cannot hold a drawing, nor a solution."""
    try:
        is_drawing = not path.exists() or read_document(path)["format"] == "cgc-diagram"
    except InputError:
        return False
    return is_drawing and path.suffix.lower() != ".eq"
