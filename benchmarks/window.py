"""How quickly the window answers: `python benchmarks/window.py`, on a display."""

import compileall
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

import numpy as np
from PySide6.QtCore import QEventLoop, QPoint, QSettings, Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

import cgc
import cgc_studio
from cgc._diagram.document import Arrow, Diagram, Function, Link, Variable
from cgc._diagram.notation import parse
from cgc_studio._shell.window import Window

REPEATS = 5
FRAMES = 60

# The real entry point, which says when the event loop is first idle after the canvas is painted.
_LAUNCH = """
import gc, os, sys
from cgc_studio.__main__ import main
gc.disable()  # As main does, before these same imports.
from PySide6.QtCore import QSettings, QTimer
from cgc_studio._canvas.view import Canvas
QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, sys.argv[1])
Canvas.drawForeground = lambda *_: QTimer.singleShot(0, lambda: (print(flush=True), os._exit(0)))
main(["circuit"])
"""


def launch(folder: str) -> float:
    start = time.perf_counter()
    with subprocess.Popen([sys.executable, "-c", _LAUNCH, folder], stdout=subprocess.PIPE) as child:
        assert child.stdout and child.stdout.readline()
        seconds = time.perf_counter() - start
    # Its solver process is still importing, and would slow the next launch.
    time.sleep(2)
    return seconds


def run_until(condition: Callable[[], object]) -> float:
    """Run the event loop until the condition holds. Returns the longest gap between its turns."""
    loop, timer = QEventLoop(), QTimer(interval=1, timerType=Qt.TimerType.PreciseTimer)
    turns = [time.perf_counter()]

    def turn() -> None:
        turns.append(time.perf_counter())
        if condition():
            loop.quit()

    timer.timeout.connect(turn)
    timer.start()
    loop.exec()
    return float(np.diff(turns).max())


def rest(seconds: float) -> float:
    end = time.perf_counter() + seconds
    return run_until(lambda: time.perf_counter() > end)


def solve(window: Window) -> tuple[float, float]:
    """Seconds to the first plot, and the longest stall until all the plots are drawn."""
    window.documents.open("circuit")
    rest(0.5)
    drawn: list[float] = []
    note = window.workspace.plots.drew.connect(lambda _: drawn.append(time.perf_counter()))
    start = time.perf_counter()
    window.commands["solve"].trigger()
    stalls = time.perf_counter() - start, run_until(lambda: not window.session.results.running)
    stall = max(*stalls, rest(0.5))
    window.workspace.plots.disconnect(note)
    return drawn[0] - start, stall


def cancel(window: Window) -> float:
    """Seconds from Cancel, in mid-solve, until the window shows that it has stopped."""
    window.documents.open("circuit")
    results = window.session.results
    run_until(lambda: results.solver.is_warm)
    window.commands["solve"].trigger()
    run_until(lambda: results.pictures)
    start = time.perf_counter()
    window.commands["cancel"].trigger()
    window.repaint()
    seconds = time.perf_counter() - start
    assert not results.running
    rest(1)
    return seconds


def frames_per_second(frame: Callable[[int], object]) -> float:
    start = time.perf_counter()
    for index in range(FRAMES):
        frame(index)
        QApplication.processEvents()
    return FRAMES / (time.perf_counter() - start)


def drag(window: Window) -> float:
    """One node of 300, with all of them in view."""
    nodes = [Variable(name=f"x{i}", position=(160 * (i % 20), 120 * (i // 20))) for i in range(300)]
    across = [(i - 1, i, None, f"2*x{i - 1}") for i in range(300) if i % 20]
    down = [(i - 20, i, f"f{i}", "") for i in range(20, 300, 3)]
    arrows = [
        Arrow(id=f"a{a}_{b}", source=f"x{a}", target=f"x{b}", function=function, formula=formula)
        for a, b, function, formula in across + down
    ]
    functions = [Function(name=arrow.function) for arrow in arrows if arrow.function]
    window.session.document.reset(Diagram(nodes=nodes, arrows=arrows, functions=functions))
    rest(0.3)
    canvas, left = window.workspace.canvas, Qt.MouseButton.LeftButton
    start = canvas.mapFromScene(canvas.drawing.nodes["x150"].pos())
    QTest.mousePress(canvas.viewport(), left, pos=start)
    rate = frames_per_second(
        lambda i: QTest.mouseMove(canvas.viewport(), start + QPoint(3 * i, 2 * i))
    )
    QTest.mouseRelease(canvas.viewport(), left, pos=start + QPoint(30, 30))
    assert window.session.document.modified
    window.session.document.history.setClean()
    return rate


def scroll(window: Window, folder: str) -> float:
    """A million rows of eight columns, a new screenful in each frame."""
    path, chance = Path(folder, "long.npz"), np.random.default_rng(0)
    np.savez(path, **{name: chance.normal(size=1_000_000) for name in "abcdefxy"})
    diagram = parse("y = a*x + b*c + e*f")
    links = (Link(name="long", path=str(path)),)
    window.session.document.reset(diagram.model_copy(update={"links": links}))
    window.commands["show-table"].trigger()
    run_until(lambda: window.session.data.table("long"))
    rest(0.3)
    bar = window.workspace.table.view.verticalScrollBar()
    assert bar.maximum() > 999_000
    return frames_per_second(lambda index: bar.setValue(16_000 * (index + 1)))


def read(window: Window, folder: str) -> float:
    """The longest stall while a text file of a million rows is read and attached."""
    path, chance = Path(folder, "long.csv"), np.random.default_rng(0)
    np.savetxt(path, chance.normal(size=(1_000_000, 3)), "%.6f", ",", header="x,y,z", comments="")
    window.session.document.reset(parse("y = x*z"))
    rest(0.3)
    QTimer.singleShot(1, lambda: window.attaching.attach(path))
    stall = max(run_until(lambda: window.session.data.table("long")), rest(0.3))
    window.session.document.history.setClean()
    return stall


def main() -> None:
    # As any installation does.
    for package in (cgc, cgc_studio):
        compileall.compile_dir(package.__path__[0], quiet=1)
    with tempfile.TemporaryDirectory() as folder:
        launches = [launch(folder) for _ in range(REPEATS)]
        application = QApplication([])
        QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, folder)
        window = Window()
        window.show()
        window.warm_up()
        run_until(lambda: window.session.results.solver.is_warm)
        first_plots, stalls = zip(*(solve(window) for _ in range(REPEATS)), strict=True)
        rows = (
            ("launch to a usable circuit", median(launches), "s", "at most 1.5"),
            ("Solve to the first live plot", median(first_plots), "s", "at most 0.3"),
            ("Cancel", max(cancel(window) for _ in range(REPEATS)), "s", "at most 0.2"),
            ("longest stall during a solve", max(stalls), "s", "under 0.1"),
            ("longest stall while reading a million rows", read(window, folder), "s", "under 0.1"),
            ("dragging among 300 nodes", drag(window), "frames/s", "at least 30"),
            ("scrolling a million rows", scroll(window, folder), "frames/s", "at least 30"),
        )
        size = f"{window.width()} × {window.height()}"
        print(f"### The window, at {size} on {application.platformName()}\n")
        print("| measure | result | aim |\n|---|---|---|")
        for name, value, unit, aim in rows:
            print(f"| {name} | {value:.3g} {unit} | {aim} |")
        window.close()


if __name__ == "__main__":
    main()
