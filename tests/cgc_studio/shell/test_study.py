"""A study, from the dialog to its plot and its table."""

import numpy as np
import pandas as pd
import psutil
import pytest
from distributed import LocalCluster
from PySide6.QtWidgets import QFileDialog, QPushButton

from cgc_studio._plots.axes import Sheet
from cgc_studio._shell.study_dialog import StudyDialog


def study(user):
    user.run("study")
    return user.dialog(StudyDialog)


def finish(user, dialog):
    dialog.go.click()
    user.wait(lambda: dialog.go.text() == "Run")


def test_a_constant_is_plotted_over_the_files(user, monkeypatch, choose):
    x, noise = np.linspace(0, 1, 12), np.random.default_rng(0).normal(0, 0.01, 12)
    files = [str(user.csv(f"run{k}.csv", x=x, y=k * x + noise)) for k in (3, 1, 2)]
    files.append(str(user.csv("other.csv", p=x, q=x)))
    monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: (files, ""))
    user.start("unknown a\ny = a*x")
    dialog = study(user)
    dialog.findChild(QPushButton, "Choose files").click()
    finish(user, dialog)
    assert dialog.state.text() == "4 of 4 cases; 1 failed"
    assert (dialog.plot.quantity.currentText(), dialog.plot.factor.currentText()) == ("a", "file")
    assert dialog.plot.series.mean == pytest.approx([3, 1, 2, np.nan], abs=0.02, nan_ok=True)
    (view,) = dialog.plot.findChild(Sheet).ci.items
    user.wait(lambda: view.size().width() > 0.9 * dialog.plot.width())
    choose(user.folder / "slopes.csv")
    dialog.findChild(QPushButton, "Save the table").click()
    assert "no column matches" in pd.read_csv(user.folder / "slopes.csv").message[3]


def test_a_slip_is_named_and_folds_then_choose_a_length(wave):
    dialog = study(wave)
    dialog.settings.setPlainText("f: kernal = gaussian(length={0.02, 1})")
    finish(wave, dialog)
    assert "no setting 'kernal'" in dialog.state.text()
    dialog.settings.setPlainText("f: kernel = gaussian(length={0.02, 1})\n")
    dialog.folds.setValue(3)
    finish(wave, dialog)
    assert dialog.plot.quantity.currentText() == "held_out.y"
    short, long = dialog.plot.series.mean
    assert long < 0.05 < 0.3 < short and len(dialog.plot.series.observed) == 6


def test_folds_of_consecutive_rows_are_harder_to_predict(wave):
    dialog, errors = study(wave), []
    dialog.settings.setPlainText("f: kernel = matern32(length={1})")
    dialog.folds.setValue(3)
    for _ in range(2):
        finish(wave, dialog)
        errors.append(dialog.plot.series.mean[0])
        dialog.contiguous.click()
    assert errors[1] > 3 * errors[0]


def test_stop_ends_the_workers(wave):
    def workers():
        children = psutil.Process().children(recursive=True)
        return [child for child in children if child.ppid() != psutil.Process().pid]

    dialog = study(wave)
    dialog.folds.setValue(30)
    dialog.settings.setPlainText(f"y: noise = {{{', '.join(map(str, range(1, 40)))}}}")
    dialog.go.click()
    wave.wait(lambda: dialog.results)
    running = workers()
    dialog.go.click()
    assert running and "Stopped" in dialog.state.text()
    wave.wait(lambda: not any(worker.is_running() for worker in running))


def test_the_cases_go_to_the_scheduler_that_is_named(wave):
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **local) as cluster:
        dialog = study(wave)
        dialog.folds.setValue(2)
        dialog.scheduler.setText(f" {cluster.scheduler_address} ")
        finish(wave, dialog)
        assert dialog.state.text() == "2 of 2 cases"
        assert cluster.workers[0].state.executed_count == 2


def test_the_rows_of_the_dialog_stay_apart_over_a_small_window(wave):
    wave.window.resize(800, 560)
    dialog = study(wave)
    assert dialog.height() <= 560
    assert dialog.settings.geometry().bottom() < dialog.folds.geometry().top()
