import re
import subprocess
import sys
from collections import Counter

from PySide6.QtWidgets import QApplication

from cgc_studio._shell import system_libraries


def test_the_window_process_imports_neither_scipy_nor_the_engine():
    code = (
        "import sys, cgc_studio._shell.window, cgc_studio._plots.card;"
        "print([m for m in sys.modules if m.startswith(('scipy', 'cgc._engine', 'matplotlib'))])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_everything_fits_a_small_screen(wave):
    for name in ("x", "f", "wave"):
        wave.click(name)
        assert (wave.window.width(), wave.window.height()) == (1366, 740)
        inspector = wave.workspace.inspector
        assert inspector.form.minimumSizeHint().width() <= inspector.viewport().width()
    assert wave.window.commands.solve_button.isVisible()
    assert wave.canvas.width() > 560 and wave.canvas.height() > 380


def test_solve_stays_in_reach_in_a_narrow_window(wave):
    button = wave.window.commands.solve_button
    for width in (800, 1366):
        wave.window.resize(width, 560)
        QApplication.processEvents()
        assert wave.window.width() == width
        assert button.visibleRegion().boundingRect() == button.rect()
    assert wave.window.commands.toolbar.widgetForAction(wave.window.commands["fit"]).isVisible()


def test_a_solve_tells_its_noise_its_energies_and_its_warnings(wave):
    wave.solve()
    assert "warning" not in wave.window.status.state.text()
    noise = re.search(
        r"Noise of the measurements\s+y\s+sd (\S+)", wave.workspace.summary.toPlainText()
    )
    assert 0.01 < float(noise[1]) < 0.03
    assert not any(arrow.activation for arrow in wave.canvas.drawing.arrows.values())
    wave.run("energies")
    tips = {arrow.colour: wave.canvas.tip(arrow) for arrow in wave.canvas.drawing.arrows.values()}
    assert "energy" in tips["red"] and not tips["ink"]
    wave.type_equations(wave.equations + "unknown g(x)")
    wave.solve()
    assert "1 warning: see Findings" in wave.window.status.state.text()


def test_no_key_has_two_meanings(user):
    actions = user.window.commands.children()
    keys = Counter(key.toString() for action in actions for key in action.shortcuts())
    assert len(keys) > 50 and max(keys.values()) == 1 and "" not in keys


def test_theme_and_docks_are_remembered_and_can_be_reset(new_user):
    first = new_user()
    first.start("y = 2*x")
    first.run("dark")
    assert first.canvas.grab().toImage().pixelColor(3, 3).lightness() < 60
    first.workspace.docks["Plots"].close()
    first.window.close()
    second = new_user()
    second.run("new")
    assert second.window.is_dark() and not second.workspace.plots.isVisible()
    second.run("reset-layout")
    assert second.workspace.plots.isVisible() and second.workspace.equations.isVisible()


def test_a_missing_library_is_named_with_its_install_command(monkeypatch):
    monkeypatch.setattr(sys, "platform", "linux")
    monkeypatch.setenv("QT_QPA_PLATFORM", "xcb")
    missing = ["libxcb-cursor.so.0", "libxkbcommon-x11.so.0", "libEGL.so.1"]
    monkeypatch.setattr(system_libraries, "missing_libraries", lambda _: missing)
    monkeypatch.setattr(system_libraries.shutil, "which", lambda _: None)
    words = system_libraries.obstacle()
    assert "libxcb-cursor.so.0" in words
    assert "sudo apt-get install libxcb-cursor0 libxkbcommon-x11-0 libegl1" in words
