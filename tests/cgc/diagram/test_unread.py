"""A document with text that cannot be read is never solved as the model that it was before."""

import pytest

import cgc
from cgc._cli import main
from cgc._diagram.document import Note
from cgc._diagram.unread import Entry, Unread, with_unread

BEFORE = "unknown a\ny = a*x"
DATA = {"x": [1, 2, 3], "y": [2, 4, 6.1]}


@pytest.mark.parametrize(
    ("unread", "words"),
    [
        (Unread("y = a*x + b\nunknown a b"), "line 2, column 11: put a comma before 'b'"),
        (Unread(None, (Entry("nodes", "a", "First guess", "1,5", "no number"),)), '"1,5", typed'),
    ],
)
def test_every_way_in_says_what_cannot_be_read(tmp_path, capsys, unread, words):
    path, diagram = tmp_path / "model.cgc", with_unread(cgc.parse(BEFORE), unread)
    cgc.save(diagram, path)
    for model in (path, diagram):
        with pytest.raises(cgc.InputError, match=words):
            cgc.solve(model, DATA)
        (finding,) = cgc.check(model, DATA)
        assert finding.severity == "error" and words in finding.message
    for command in ("solve", "check"):
        assert main([command, str(path)]) == 2
        assert words in capsys.readouterr().err


def test_text_that_can_now_be_read_is_the_model(tmp_path):
    unread = Unread('unknown a, b\ny = a*x + b\ntable rig = "rig.csv"')
    cgc.save(with_unread(cgc.parse(BEFORE), unread), tmp_path / "model.cgc")
    diagram = cgc.load(tmp_path / "model.cgc")
    assert "b" in {node.name for node in diagram.nodes} and not diagram.notes
    assert diagram.links[0].path == str(tmp_path / "rig.csv")


def test_a_damaged_note_is_refused(tmp_path):
    notes = (Note(id="_unread_fields", text="[1"),)
    cgc.save(cgc.parse(BEFORE).model_copy(update={"notes": notes}), tmp_path / "model.cgc")
    with pytest.raises(cgc.InputError, match="damaged"):
        cgc.load(tmp_path / "model.cgc")
