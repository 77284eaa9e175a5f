"""A folder of straight lines to fit, and ways to watch a study that runs as a program."""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest


@pytest.fixture
def lines(tmp_path, monkeypatch):
    """`lines(n)` writes n files beside line.eq. The slope in the k-th is k."""
    monkeypatch.chdir(tmp_path)
    Path("line.eq").write_text("unknown a, b\ny = a*x + b\n")

    def write(count, rows=20):
        x, names = np.linspace(0, 3, rows), [f"run{k}.csv" for k in range(1, count + 1)]
        for k, name in enumerate(names, 1):
            y = k * x + 1 + 0.01 * np.random.default_rng(k).normal(size=rows)
            pd.DataFrame({"x": x, "y": y}).to_csv(name, index=False)
        return names

    return write


@pytest.fixture
def start():
    """Starts a module as a program. Whatever is left of it is ended afterwards."""
    started = []

    def program(*arguments):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        started.append(psutil.Popen([sys.executable, "-m", *arguments], text=True, **pipes))
        return started[-1]

    yield program
    for process in started:
        if process.poll() is None:
            process.kill()
        process.wait()
        process.stdout.close()


@pytest.fixture
def until():
    """Waits until a function gives something true, and gives that."""

    def wait(condition):
        deadline = time.monotonic() + 120
        while not (found := condition()):
            assert time.monotonic() < deadline
            time.sleep(0.005)
        return found

    return wait
