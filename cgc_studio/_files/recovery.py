"""A copy of unsaved work, which outlives a killed process."""

import json
import uuid
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QTimer

from cgc._atomic import make_folder, write_atomically
from cgc._diagram.document import Diagram
from cgc._errors import InputError
from cgc_studio._files.preferences import preferences
from cgc_studio._files.saved_fits import saved_view
from cgc_studio._files.storage import Contents, packed, unpacked
from cgc_studio._state.document import Document


def _folder() -> Path:
    return Path(preferences().fileName()).parent / "recovery"


def _lock(copy: Path) -> QLockFile:
    lock = QLockFile(str(copy.with_suffix(".lock")))
    # A lock is stale when its process has gone, however young or old it is.
    lock.setStaleLockTime(0)
    return lock


@dataclass(frozen=True)
class Orphan:
    """A copy whose window has gone."""

    file: Path
    name: str
    path: Path | None
    contents: Contents

    def discard(self) -> None:
        self.file.unlink(missing_ok=True)


def orphans() -> Iterator[Orphan]:
    """The copies that no running window holds."""
    for file in sorted(_folder().glob("*.json")):
        lock = _lock(file)
        if not lock.tryLock(0):
            continue
        lock.unlock()
        try:
            kept = json.loads(file.read_text(encoding="utf-8"))
            path = kept["path"] and Path(kept["path"])
            diagram = Diagram.model_validate(kept["diagram"])
            folder = Path(kept.get("folder") or (path.parent if path else Path().absolute()))
            # Copies from older versions have the text beside the diagram, and not in a note.
            contents = unpacked(diagram, folder, str(file), kept.get("typed", ""))
            contents = contents._replace(view=saved_view(kept))
            orphan = Orphan(file, kept["name"], path, contents)
        except (OSError, ValueError, KeyError, TypeError):
            continue
        yield orphan


class Recovery(QObject):
    """Writes the copy just after each edit, and deletes it when there is nothing to lose."""

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._document = document
        self._file = _folder() / f"{uuid.uuid4().hex}.json"
        self._lock = _lock(self._file)
        self._pause = QTimer(self, singleShot=True, interval=300)
        self._pause.timeout.connect(self.write)
        document.changed.connect(self._soon)
        document.typing.connect(self._soon)
        document.saved.connect(self.write)

    def _soon(self) -> None:
        if not self._pause.isActive():
            self._pause.start()

    def write(self) -> None:
        """Bring the copy up to date. A full disk must not interrupt the work."""
        document = self._document
        if not document.modified:
            self.close()
            return
        if document.pending is not None:
            # Typing without a pause changes nothing else that would be heard of here.
            self._soon()
        kept = {
            "name": document.name,
            "path": document.path and str(document.path),
            "diagram": packed(document, document.draft.folder).model_dump(mode="json"),
            "view": document.view.model_dump(mode="json"),
            "folder": str(document.draft.folder),
        }
        with suppress(InputError):
            make_folder(self._file.parent)
            if not self._lock.isLocked():
                self._lock.tryLock(0)
            write_atomically(self._file, json.dumps(kept))

    def close(self) -> None:
        """Delete the copy."""
        self._pause.stop()
        with suppress(OSError):
            self._file.unlink(missing_ok=True)
        self._lock.unlock()
