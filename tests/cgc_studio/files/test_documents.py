import json
import shutil

import pytest

from cgc._diagram.storage import load
from cgc_studio._files.preferences import recent_files
from cgc_studio._files.recovery import orphans
from cgc_studio._files.storage import read_model


def test_a_saved_project_moves_with_its_table(wave, choose, tmp_path_factory):
    wave.tool("note")
    wave.click((0, -80))
    choose(wave.folder / "model")
    wave.run("save")
    assert not wave.document.modified and recent_files() == [wave.folder / "model.cgc"]
    elsewhere = tmp_path_factory.mktemp("moved")
    for name in ("model.cgc", "wave.csv"):
        shutil.move(wave.folder / name, elsewhere)
    saved = wave.diagram
    choose(elsewhere / "model.cgc")
    wave.run("open")
    assert (wave.diagram.nodes, wave.diagram.notes) == (saved.nodes, saved.notes)
    assert wave.session.data.table("wave").rows == 40


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("empty.cgc", "", "empty"),
        ("cut.cgc", '{"format": "cgc-diagram", "nod', "line 1"),
        ("later.cgc", json.dumps({"format": "cgc-diagram", "version": 99}), "newer"),
        ("empty.eq", "", "empty"),
    ],
)
def test_a_bad_document_leaves_the_open_one_untouched(wave, name, content, cause):
    (wave.folder / name).write_text(content)
    before = wave.diagram
    wave.drop(wave.folder / name)
    message = wave.warning()
    assert name in message and cause in message
    assert wave.diagram is before


def test_saving_never_overwrites_the_equations_that_were_opened(user, choose):
    source = user.folder / "model.eq"
    source.write_text("# my words\ny = 2*x\n")
    user.drop(source)
    choose(user.folder / "model.cgc")
    user.run("save")
    assert source.read_text() == user.equations == "# my words\ny = 2*x\n"
    diagram, draft, *_ = read_model(user.folder / "model.cgc")
    assert (diagram, draft.text) == (user.diagram, user.equations)


def test_a_comment_alone_is_a_change_and_comes_back_with_the_document(wave, choose):
    before, text = wave.diagram, wave.equations + "# from the rig\n"
    wave.type_equations(text)
    assert wave.document.modified
    choose(wave.folder / "model.cgc")
    wave.run("save")
    wave.run("new")
    wave.drop(wave.folder / "model.cgc")
    assert (wave.equations, wave.diagram) == (text, before)
    assert load(wave.folder / "model.cgc").nodes == before.nodes


def test_exported_equations_keep_comments_notes_and_groups_and_say_how(user, choose, answer):
    user.type_equations("y = 2*x  # gain")
    user.run("select-all")
    user.run("group")
    user.tool("note")
    user.click((0, 150))
    user.field("Text").setPlainText("Rig 2\nin May")
    answer("")
    user.run("export-equations")
    answer("Export")
    choose(user.folder / "model.eq")
    user.run("export-equations")
    text = (user.folder / "model.eq").read_text()
    assert text == "y = 2*x  # gain\n\n# Note: Rig 2\n# in May\n# Group Group: y, x\n"
    assert len(load(user.folder / "model.eq").nodes) == 2 and user.document.modified


def test_unsaved_work_is_not_closed_unasked_or_when_saving_fails(user, choose, answer):
    user.type_equations("y = 2*x")
    answer("")
    assert not user.window.close()
    (user.folder / "file").write_text("")
    answer("Save")
    choose(user.folder / "file" / "model.cgc")
    user.run("new")
    assert "cannot be written" in user.warning()
    assert user.node("y") and user.document.modified
    answer("Discard")
    user.run("new")
    assert not user.diagram.nodes


def test_work_is_recovered_only_once_its_window_has_gone(new_user, answer):
    first = new_user()
    first.type_equations("y = 2*x  # mine")
    first.wait(lambda: list(first.folder.rglob("*.json")))
    assert not list(orphans())
    (copy,) = first.folder.rglob("*.json")
    # A killed process leaves the same file, with no live lock on it.
    shutil.copy(copy, copy.with_name("killed.json"))
    second = new_user()
    answer("Recover")
    second.window.documents.offer_recovery()
    assert second.diagram == first.diagram and second.document.modified
    assert second.equations == first.equations
    for each in (first, second):
        answer("Discard")
        each.window.close()
    assert not list(first.folder.rglob("*.json"))
