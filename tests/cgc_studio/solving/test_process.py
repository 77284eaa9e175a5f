import os
import runpy
import signal
import subprocess
import sys

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from cgc_studio._solving.messages import HEADER, Ready, unframed


def test_cancel_and_a_dead_solver_lose_nothing(wave, choose):
    user, solver = wave, wave.results.solver
    first = user.solve()

    user.run("solve")
    QTest.mouseClick(user.window.commands.solve_button, Qt.MouseButton.LeftButton)
    assert not user.results.running and user.window.status.state.text() == "Cancelled"
    assert user.results.solution is first and user.results.pictures == first.pictures

    second = user.solve()
    choose(user.folder / "before.py")
    user.run("export-python")
    user.wait((user.folder / "before.py").exists)
    doomed = solver.process_id
    user.window.solve()
    os.kill(doomed, signal.SIGTERM)
    user.wait(lambda: user.results.failure)
    assert "died" in user.workspace.findings.item(0).text()
    assert user.results.solution is second

    choose(user.folder / "after.py")
    user.run("export-python")
    user.wait((user.folder / "after.py").exists)
    before, after = (runpy.run_path(str(user.folder / n))["f"] for n in ("before.py", "after.py"))
    assert after(np.linspace(0, 3, 9)) == pytest.approx(before(np.linspace(0, 3, 9)), abs=1e-10)
    assert user.solve().status == "converged" and solver.process_id != doomed


@pytest.mark.skipif(sys.platform == "win32", reason="needs a way to freeze a process")
def test_a_solver_that_ignores_cancel_is_replaced(wave):
    solver = wave.results.solver
    solver.start()
    wave.wait(lambda: solver.is_warm)
    stuck = solver.process_id
    os.kill(stuck, signal.SIGSTOP)
    wave.run("solve")
    wave.run("cancel")
    assert wave.solve().status == "converged"
    assert solver.process_id != stuck


def test_the_solver_ends_when_its_window_goes(tmp_path):
    command = [sys.executable, "-m", "cgc_studio._solving.worker", str(tmp_path)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        (size,) = HEADER.unpack(child.stdout.read(HEADER.size))
        assert unframed(child.stdout.read(size)) == (0, Ready())
        child.stdin.close()
        assert child.wait(60) == 0
    assert not tmp_path.exists()
