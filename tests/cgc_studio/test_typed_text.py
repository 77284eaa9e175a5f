"""Typed text survives saving, recovery, undo and drawing, whether or not it can be read."""

import json
import random
import shutil
from pathlib import Path

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QPushButton

import cgc
from cgc_studio._files.preferences import preferences
from cgc_studio._shell.study_dialog import StudyDialog

CONTROL, SHIFT = Qt.KeyboardModifier.ControlModifier, Qt.KeyboardModifier.ShiftModifier
SLIP = "unknown a b\ny = a*x + b\nu=y^2\nv = u + 1"


def save_and_reopen(user, choose, path):
    choose(path)
    user.key(Qt.Key.Key_S, CONTROL)
    assert not user.document.modified
    user.run("new")
    assert user.equations == ""
    user.drop(path)


def mend(user):
    user.type_equations(user.equations.replace("a b", "a, b"))
    assert not user.marked_lines()


def test_a_slip_is_saved_straight_after_typing_and_comes_back_marked(user, choose):
    path = user.folder / "model.cgc"
    user.write(SLIP)
    save_and_reopen(user, choose, path)
    assert "must be corrected" in user.said[-1]
    assert (user.equations, user.marked_lines(), user.document.modified) == (SLIP, [1], False)
    assert not user.diagram.notes
    with pytest.raises(cgc.InputError, match="line 1"):
        cgc.load(path)
    mend(user)
    user.run("save")
    assert cgc.load(path).nodes == user.diagram.nodes and user.node("b").kind == "constant"
    assert [note["id"] for note in json.loads(path.read_text())["notes"]] == ["_equations"]


@pytest.mark.parametrize("name", ["model.cgc", "model.eq"])
def test_text_that_can_be_read_keeps_its_wording(user, choose, answer, name):
    typed = "unknown a, b\n\ny=a*x+b\nu=y^2\n"
    user.write(typed)
    user.tool("unknown")
    user.drag("u", (300, 200))
    drawn = user.equations
    assert drawn.startswith(typed) and "= f(u)" in drawn
    choose(user.folder / name)
    user.run("save" if name.endswith(".cgc") else "export-equations")
    if user.document.modified:
        answer("Discard")
    user.run("new")
    user.drop(user.folder / name)
    assert user.equations == drawn and not user.marked_lines() and not user.diagram.notes


@pytest.mark.parametrize("name", ["model.cgc", "model.eq"])
def test_a_table_is_still_found_when_a_slip_is_saved_elsewhere(wave, choose, answer, name):
    path = wave.folder / "models" / name
    path.parent.mkdir()
    wave.write("unknown a b")
    choose(path)
    wave.run("save" if name.endswith(".cgc") else "export-equations")
    if wave.document.modified:
        answer("Discard")
    wave.drop(path)
    assert wave.equations.splitlines()[-1] == "unknown a b" and wave.marked_lines()
    mend(wave)
    assert wave.session.data.table("wave").rows == 40


def test_equations_with_slips_open_with_their_good_lines_drawn(user):
    (user.folder / "slip.eq").write_bytes(b"y = 2*x\r\nu = (\r\nv = y\r\nw = = 1\r\n")
    user.drop(user.folder / "slip.eq")
    assert user.equations == "y = 2*x\nu = (\nv = y\nw = = 1\n" and user.marked_lines()
    assert set(user.canvas.drawing.nodes) == {"x", "y", "v"} and not user.document.modified


def test_the_first_key_is_a_change_that_closing_asks_about(user, answer):
    user.write("(")
    assert user.window.isWindowModified() and user.window.commands["undo"].isEnabled()
    answer("")
    assert not user.window.close()
    user.write("a")
    answer("")
    user.key(Qt.Key.Key_N, CONTROL)
    assert user.equations == "(a"


def test_a_slip_and_a_refused_field_are_recovered(new_user, answer):
    first = new_user()
    first.start("y = 2*x")
    first.click("y")
    first.fill("Components", "two")
    first.write("unknown a b")
    first.wait(lambda: any("a b" in copy.read_text() for copy in first.folder.rglob("*.json")))
    (copy,) = first.folder.rglob("*.json")
    shutil.copy(copy, copy.with_name("killed.json"))
    second = new_user()
    answer("Recover")
    second.window.documents.offer_recovery()
    assert (second.equations, second.marked_lines()) == (first.equations, [2])
    second.click("y")
    assert second.field("Components").text() == "two"


def test_a_recovery_copy_with_the_text_beside_the_diagram_is_recovered(user, answer):
    typed = "y=2*x  # Hooke\n"
    diagram = cgc.parse(typed).model_dump(mode="json")
    copy = Path(preferences().fileName()).parent / "recovery" / "older.json"
    copy.parent.mkdir(parents=True, exist_ok=True)
    copy.write_text(json.dumps({"name": "rig", "path": None, "diagram": diagram, "typed": typed}))
    answer("Recover")
    user.window.documents.offer_recovery()
    assert user.equations == typed and user.node("y")


def test_text_is_recovered_though_the_typing_never_paused(new_user, answer):
    first = new_user()
    first.start("y = 2*x")
    # Unlike the editor, this starts no timer that would read the text.
    for text in ("y = 2*x\nu = y", "y = 2*x\nu = y + 1"):
        first.document.retype(text)
        first.wait(lambda t=text[8:]: any(t in c.read_text() for c in first.folder.rglob("*.json")))
    (copy,) = first.folder.rglob("*.json")
    shutil.copy(copy, copy.with_name("killed.json"))
    second = new_user()
    answer("Recover")
    second.window.documents.offer_recovery()
    assert second.equations == text and second.node("u")


def test_equations_are_exported_without_a_refused_field_only_if_the_user_agrees(
    wave, choose, answer
):
    path = wave.folder / "model.eq"
    wave.click("y")
    wave.fill("Components", "two")
    choose(path)
    answer("")
    wave.run("export-equations")
    assert not path.exists()
    answer("Export")
    wave.run("export-equations")
    assert '# "two", typed for Components of y' in path.read_text()


def test_drawing_keeps_every_typed_line_and_takes_no_typed_name(user):
    user.write(SLIP)
    user.tool("unknown")
    user.drag((-100, 0), (100, 0))
    assert user.equations == SLIP + "\nunknown function f\nq = f(p)\n"
    assert user.marked_lines() == [1]
    mend(user)
    assert {"a", "v", "p", "q"} <= set(user.canvas.drawing.nodes)
    assert user.node("p").position == (-100, 0)


def test_an_edit_that_overtakes_the_reading_of_the_text_keeps_both(user):
    user.start("y = 2*x")
    user.click("x")
    user.write("u = y + 1")
    user.fill("Name", "s")
    assert user.equations == "y = 2*s\nu = y + 1\n" and user.node("u") and user.node("s")


def test_the_keys_of_undo_work_in_the_text_across_drawing_and_typing_over(user):
    user.write("y = (")
    user.tool("variable")
    user.click((0, 0))
    drawn = user.equations
    user.write("u = 1")
    typed = user.equations
    user.key(Qt.Key.Key_A, CONTROL)
    user.key(Qt.Key.Key_K)
    for text in (typed, drawn, "y = ("):
        user.key(Qt.Key.Key_Z, CONTROL)
        assert user.equations == text and user.marked_lines()
    for text in (drawn, typed, "k"):
        user.key(Qt.Key.Key_Z, CONTROL | SHIFT)
        assert user.equations == text


def test_any_order_of_typing_and_drawing_is_undone_and_redone_exactly(user):
    chance, history = random.Random(3), user.document.history
    states = {0: (user.equations, user.diagram)}
    slips = []
    for step in range(40):
        kind = chance.random()
        if kind < 0.3:
            user.type_equations(f"{user.equations}\ng{step}=2*h{step}")
        elif kind < 0.45:
            slips.append(f"unknown a{step} b{step}")
            user.type_equations(f"{user.equations}\n{slips[-1]}")
        elif kind < 0.6 and slips:
            user.type_equations(user.equations.replace(slips.pop(), ""))
        elif kind < 0.8 or not user.diagram.nodes:
            user.tool(chance.choice(["known", "unknown"]))
            user.drag((-200, 15 * step - 300), (200, 15 * step - 300))
        else:
            user.tool("select")
            user.click(chance.choice(user.diagram.nodes).name)
            user.key(Qt.Key.Key_Delete)
        assert set(slips) <= set(user.equations.splitlines())
        assert bool(user.document.draft.slip) == bool(slips)
        states[history.index()] = user.equations, user.diagram
    assert len(states) > 30
    for index in [*reversed(states), *states]:
        history.setIndex(index)
        assert (user.equations, user.diagram) == states[index]


def test_nothing_is_solved_or_exported_unasked_while_the_text_has_a_slip(wave, answer):
    wave.solve()
    wave.write("unknown a b")
    wave.key(Qt.Key.Key_F5)
    assert wave.said[-1].startswith("Not solved") and wave.results.stale
    wave.run("live")
    assert not wave.results.running
    for export in ("export-python", "export-plots", "export-diagram"):
        answer("")
        wave.run(export)
    wave.run("export-report")
    assert wave.said[-1].startswith("Not exported")
    wave.run("study")
    study = wave.dialog(StudyDialog)
    QTest.mouseClick(study.go, Qt.MouseButton.LeftButton)
    assert "cannot be read" in study.state.text()
    study.reject()
    wave.run("undo")
    assert not wave.results.stale


def test_a_refused_field_is_kept_and_stops_solve_until_it_is_discarded(wave, choose):
    wave.click("f")
    QTest.keyClicks(wave.field("Kernel"), "gaussian(length=")
    save_and_reopen(wave, choose, wave.folder / "model.cgc")
    wave.click("x")
    wave.key(Qt.Key.Key_F5)
    assert not wave.results.running and "gaussian(length=" in wave.said[-1]
    wave.fill("Name", "law")
    assert wave.field("Kernel").text() == "gaussian(length="
    buttons = wave.workspace.inspector.form.findChildren(QPushButton)
    (discard,) = [button for button in buttons if button.isVisible() and "Discard" in button.text()]
    QTest.mouseClick(discard, Qt.MouseButton.LeftButton)
    assert wave.field("Kernel").text() == "" and not wave.session.unread()
    wave.run("undo")
    assert wave.field("Kernel").text() == "gaussian(length="
    wave.fill("Kernel", "gaussian(length=1)")
    assert not wave.session.unread()


def test_a_domain_is_typed_through_states_that_cannot_be_read(user):
    user.start("unknown u(x)\ntable grid on interval(x=[0, 1])")
    user.click("grid")
    box = user.field("Domain")
    box.setFocus()
    box.selectAll()
    QTest.keyClicks(box, "interval(x=[0, 2]")
    user.click("x")
    user.click("grid")
    box = user.field("Domain")
    box.setFocus()
    user.key(Qt.Key.Key_End)
    QTest.keyClicks(box, ")")
    assert user.diagram.links[0].domain == "interval(x=[0, 2])" and not user.session.unread()


def test_a_cell_that_is_no_number_is_kept_until_it_is_corrected(wave, choose):
    panel = wave.workspace.table

    def type_in_cell(text):
        wave.run("show-table")
        panel.view.setCurrentIndex(panel.model.index(1, 1))
        QTest.keyClick(panel.view, text[0])
        QTest.keyClicks(QApplication.focusWidget(), text[1:])

    type_in_cell("1,5")
    save_and_reopen(wave, choose, wave.folder / "model.cgc")
    assert panel.model.index(1, 1).data() == "1,5" and "y in row 2" in wave.session.unread()
    wave.click("wave")
    assert '"1,5", typed for y in row 2' in wave.inspector_text()
    type_in_cell("1.5")
    wave.key(Qt.Key.Key_S, CONTROL)
    assert cgc.load(wave.folder / "model.cgc").links[0].cells["y"][1] == 1.5
