import pytest
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLineEdit, QSpinBox

from cgc_studio._files.import_dialog import ImportDialog


def test_a_dropped_table_that_matches_is_attached_at_once(user):
    user.start("y = 2*x")
    user.drop(user.csv("log.csv", **{"X [s]": [1, 2], "y": [2, 4]}))
    assert user.session.data.bindings["log"].columns == {"x": "X [s]", "y": "y"}
    user.drop(user.csv("other.csv", x=[1, 2, 3], y=[2, 4, 6]), "log")
    assert [link.name for link in user.diagram.links] == ["log"]
    assert user.session.data.table("log").rows == 3


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("a,b\n1,2\n3,4\n", "no column matches"),
        ("x,y\n1,2\n2,oops\n3,4\n", "line 3"),
        ("", "empty"),
    ],
)
def test_a_bad_table_gets_its_cause_and_changes_nothing(user, choose, content, cause):
    user.start("y = 2*x")
    (user.folder / "bad.csv").write_text(content)
    choose(user.folder / "bad.csv")
    user.run("attach")
    dialogs = user.window.findChildren(ImportDialog)
    message = dialogs[0].fault.text() if dialogs else user.warning()
    assert "bad.csv" in message and cause in message
    for dialog in dialogs:
        assert not dialog.attach.isEnabled()
        dialog.reject()
    assert not user.document.modified


def test_the_reading_and_the_match_are_corrected_in_the_dialog(user):
    user.start("y = 2*x")
    (user.folder / "log.csv").write_text("Zeit;Wert\n1,5;3\n2,5;-9999\n3,5;7\n4,5;9\n")
    user.drop(user.folder / "log.csv")
    dialog = user.dialog(ImportDialog)
    dialog.findChild(QSpinBox, "Last line").setValue(4)
    marks = dialog.findChild(QLineEdit, "Marks of no value")
    marks.setText("-9999")
    marks.editingFinished.emit()
    dialog.choosers["Zeit"].setCurrentText("x")
    dialog.choosers["Wert"].setCurrentText("x")
    assert not dialog.attach.isEnabled()
    dialog.choosers["Wert"].setCurrentText("y")
    QTest.keyClicks(dialog.units["Zeit"], "ms")
    dialog.attach.click()
    binding = user.session.data.bindings["log"]
    assert binding.table.units == {"Zeit": "ms"}
    assert binding.columns == {"x": "Zeit", "y": "Wert"}
    assert binding.table["Zeit"].tolist() == [1.5, 2.5, 3.5]
    assert binding.table["Wert"] == pytest.approx([3, float("nan"), 7], nan_ok=True)


def test_a_table_pasted_on_an_empty_canvas_brings_its_variables(user):
    QApplication.clipboard().setText("time [s]\tflow rate\n0\t1\n1\t3\n2\t4\n")
    user.run("paste")
    user.dialog(ImportDialog).attach.click()
    assert [node.name for node in user.diagram.nodes] == ["time", "flow_rate"]
    assert user.canvas.drawing.links["data"].observed == ["time", "flow_rate"]
    assert user.session.data.table("data").rows == 3


def test_a_changed_file_is_read_again_and_a_missing_one_is_relinked(wave, choose):
    path = wave.csv("wave.csv", x=[1, 2], y=[3, 4])
    wave.wait(lambda: wave.session.data.table("wave").rows == 2)
    moved = path.rename(wave.folder / "moved.csv")
    wave.run("reload")
    wave.click("wave")
    assert "no such file" in wave.inspector_text()
    choose(moved)
    wave.field("Choose a file").click()
    assert wave.session.data.table("wave").rows == 2 and not wave.results.findings
