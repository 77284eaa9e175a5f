"""Take the manual's screenshots again: `python docs/images/capture.py`."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QEvent, QSettings
from PySide6.QtWidgets import QApplication, QWidget

import cgc
from cgc_studio._files.import_dialog import ImportDialog
from cgc_studio._shell.study_dialog import StudyDialog
from cgc_studio._shell.window import Window
from cgc_studio._state.elements import Ref

PLATE = "box(x=[0, 2], y=[0, 1]) - disc(x=1, y=0.5, radius=0.25)"
FIELD = f"""
unknown u(x, y)
f = u^3 - laplacian(u)
table inside on interior({PLATE}, points=400) with f = 13*sin(3*x)*cos(2*y) + (sin(3*x)*cos(2*y))^3
table edge on boundary({PLATE}, points=120) with u = sin(3*x)*cos(2*y)
"""
RECORD = Path(__file__).parents[2] / "samples" / "spring" / "record.csv"
SPRING = f"""
unknown x(t), k(x), c
d(x, t, t) + c*d(x, t) + k = u
table record = "{RECORD.as_posix()}"
"""
LOG = "Pump test, rig 2\nDrehzahl;Druck\n1/min;bar\n" + "".join(
    f"{300 * i};{0.11 * i * i + 0.2:.2f}\n".replace(".", ",") for i in range(1, 13)
)


def wait(condition: Callable[[], bool] = lambda: True) -> None:
    """Until the condition holds, and then a second more for the drawing."""
    end = time.monotonic() + 1
    while time.monotonic() < end:
        QApplication.processEvents()
        time.sleep(0.005)
        end = end if condition() else time.monotonic() + 1


def capture(widget: QWidget, name: str) -> None:
    wait()
    widget.grab().save(str(Path(__file__).with_name(f"{name}.png")))


def solve(window: Window, selected: Ref) -> None:
    window.solve()
    wait(lambda: not window.session.results.running)
    window.session.document.select([selected])


def main(folder: str) -> None:
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, folder)
    window = Window()
    window.set_dark(False)
    window.resize(1500, 880)
    window.show()
    wait()
    capture(window, "welcome")

    window.session.document.reset(cgc.parse(SPRING))
    window.workspace.bring_forward("Equations")
    solve(window, Ref("nodes", "k"))
    capture(window, "job")

    window.documents.open("circuit")
    solve(window, Ref("nodes", "R"))
    window.workspace.bring_forward("Table")
    capture(window, "studio")

    window.documents.open("regression")
    study = StudyDialog(window, window.session)
    study.settings.setPlainText("f: kernel = gaussian(length={0.1, 0.2, 0.4, 0.8, 1.6, 3.2})")
    study.folds.setValue(5)
    study.go.click()
    wait(lambda: study.go.text() == "Run")
    capture(study, "study")
    study.reject()

    window.documents.new()
    Path(folder, "pump.csv").write_text(LOG)
    window.attaching.attach(Path(folder, "pump.csv"))
    dialog = window.findChild(ImportDialog)
    dialog.resize(880, 440)
    capture(dialog, "import")
    dialog.reject()

    window.set_dark(True)
    window.session.document.reset(cgc.parse(FIELD))
    window.workspace.bring_forward("Equations")
    solve(window, Ref("links", "edge"))
    window.workspace.plots.cards["u(x, y)"].plot.slicing.setCurrentIndex(1)
    capture(window, "field")
    window.close()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


if __name__ == "__main__":
    application = QApplication([])
    with tempfile.TemporaryDirectory() as scratch:
        main(scratch)
