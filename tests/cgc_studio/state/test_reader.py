"""Large files are read by the solver process, while the window goes on."""

import numpy as np
import pytest

from cgc_studio._files.import_dialog import ImportDialog
from cgc_studio._state import reader

X = np.linspace(0, 1, 20_000)


@pytest.fixture(autouse=True)
def _not_in_the_window(monkeypatch):
    monkeypatch.setattr(reader, "load_link", lambda link: pytest.fail("read in the window"))


def test_a_document_opens_before_its_table_is_read_and_can_be_solved_at_once(user):
    user.csv("long.csv", x=X, y=3 * X + np.random.default_rng(0).normal(0, 0.01, len(X)))
    user.start('unknown a\ny = a*x\ntable long = "long.csv"')
    assert user.session.data.captions()["long"][0] == "reading…"
    assert user.solve().constants["a"][0] == pytest.approx(3, abs=1e-3)
    assert user.workspace.table.model.rowCount() == len(X) and not user.results.stale
    assert set(user.canvas.drawing.links["long"].observed) == {"x", "y"}


def test_dropped_files_are_attached_or_previewed_when_they_have_been_read(user):
    user.start("y = 2*x\ntable first")
    user.drop(user.csv("a.csv", x=X, y=2 * X), (900, 900))
    user.drop(user.csv("b.csv", x=X, y=3 * X), (900, 900))
    assert user.said[-1].startswith("Reading")
    user.wait(lambda: len(user.diagram.links) == 2)
    assert [user.session.data.table(name)["y"][-1] for name in ("first", "b")] == [2, 3]

    user.window.attaching.attach(user.csv("c.csv", x=X, y=4 * X), review=True)
    dialog = user.dialog(ImportDialog)
    assert not dialog.attach.isEnabled()
    user.wait(dialog.attach.isEnabled)
    dialog.accept()
    assert user.session.data.table("c")["y"][-1] == 4


def test_a_fault_in_a_large_file_is_a_finding(user):
    (user.folder / "junk.csv").write_bytes(bytes(range(256)) * 4000)
    user.start('y = 2*x\ntable junk = "junk.csv"')
    user.wait(lambda: user.results.findings)
    assert "not a text file" in user.results.findings[0].message
