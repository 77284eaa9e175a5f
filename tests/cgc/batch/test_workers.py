"""Studies that are interrupted, and workers that are killed: local ones, and those of Dask."""

import json
import os
import signal
import socket
import sys
from pathlib import Path

import pandas as pd
import psutil
import pytest
from numpy.testing import assert_allclose

import cgc

FILES, STARTS = 4, 8
STUDY = ("cgc", "batch", "line.eq", "run*.csv", "--starts", str(STARTS), "--out", "study")


def finished():
    return {path: path.stat().st_mtime_ns for path in Path("study").glob("cases/*/case.json")}


def assert_whole(study):
    output = study.communicate(timeout=240)[0]
    assert study.returncode == 0, output
    slopes = [k for k in range(1, FILES + 1) for _ in range(STARTS)]
    assert_allclose(pd.read_csv("study/results.csv").a, slopes, atol=0.02)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_killed_worker_is_replaced(lines, start, until):
    lines(FILES)
    study = start(*STUDY, "--jobs", "1")
    until(finished)
    (worker,) = study.children()
    worker.kill()
    assert len(finished()) < FILES * STARTS
    assert_whole(study)


def test_a_case_that_kills_every_worker_fails_alone(lines, start, until):
    study = start("cgc", "batch", "line.eq", *lines(2), "--out", "study", "--jobs", "1")
    killed = []
    for _ in range(3):
        killed.extend(until(lambda: set(study.children()) - set(killed)))
        killed[-1].kill()
    assert study.wait(240) == 1
    results = pd.read_csv("study/results.csv")
    assert list(results.status) == ["failed", "converged"]
    assert "worker died" in results.message[0]


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_an_interrupted_study_leaves_no_worker_and_resumes(lines, start, until, name):
    lines(FILES)
    study = start(*STUDY, "--jobs", "1")
    until(lambda: len(finished()) > 1)
    (worker,) = study.children()
    study.send_signal(getattr(signal, name))
    output = study.communicate(timeout=240)[0]
    until(lambda: has_ended(worker))
    before = finished()
    assert len(before) < FILES * STARTS
    if name == "SIGINT":
        assert study.returncode == 1 and "resumes" in output and "Traceback" not in output
        assert set(pd.read_csv("study/results.csv").status) == {"converged"}
    assert_whole(start(*STUDY, "--jobs", "1"))
    assert before.items() <= finished().items()


@pytest.fixture
def dask(lines, start, until):
    """A scheduler on the loopback interface, its address, and a way to add workers."""
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    scheduler = start("dask", "scheduler", *local, "--port", "0", "--scheduler-file", "dask.json")
    until(lambda: Path("dask.json").exists() and Path("dask.json").read_text().endswith("}"))
    address = json.loads(Path("dask.json").read_text())["address"]
    alone = ("--nthreads", "1", "--no-nanny", "--local-directory", "scratch")
    return scheduler, address, lambda: start("dask", "worker", address, *local, *alone)


def test_dask_survives_a_killed_worker(lines, start, until, dask):
    _, address, add_worker = dask
    lines(FILES)
    doomed, study = add_worker(), start(*STUDY, "--scheduler", address)
    until(finished)
    doomed.kill()
    assert not study.children() and len(finished()) < FILES * STARTS
    add_worker(), add_worker()
    assert_whole(study)


def test_a_lost_scheduler_is_named_and_the_study_resumes_without_it(lines, start, until, dask):
    scheduler, address, add_worker = dask
    lines(FILES)
    add_worker()
    study = start(*STUDY, "--scheduler", address)
    until(finished)
    scheduler.kill()
    output = study.communicate(timeout=240)[0]
    assert study.returncode == 2 and "the scheduler has gone" in output
    assert "Traceback" not in output
    assert_whole(start(*STUDY, "--jobs", "1"))


@pytest.mark.parametrize("form", ["tcp://127.0.0.1:{}", "nonsense://127.0.0.1:{}"])
def test_an_address_with_no_scheduler_is_named(lines, start, form):
    lines(1)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        study = start(*STUDY, "--scheduler", form.format(deaf.getsockname()[1]))
        output = study.communicate(timeout=240)[0]
    assert study.returncode == 2 and "no Dask scheduler answers" in output
    assert "Traceback" not in output


def test_without_dask_the_extra_is_named(lines, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(cgc.InputError, match=r"cgc-studio\[dask\]"):
        cgc.batch("line.eq", lines(1), scheduler="tcp://127.0.0.1:0")
