"""The manual, the gallery, and slips of spelling."""

import json

from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

import cgc
from cgc._tables.binding import load_tables
from cgc_studio._look.resources import RESOURCES
from cgc_studio._shell.manual import Manual
from cgc_studio._shell.sample_tile import MODEL


def test_the_gallery_is_searched_and_the_manual_is_at_hand(new_user):
    user = new_user()
    welcome = user.window.welcome
    names = [tile.data(MODEL) for tile in welcome.gallery.tiles]
    assert names[:3] == ["decay", "regression", "spring"]
    assert sorted(names) == sorted(cgc.samples())
    QTest.keyClicks(welcome.search, "mauna loa")
    (tile,) = welcome.gallery.tiles
    QApplication.processEvents()
    place = welcome.gallery.visualItemRect(tile).center()
    QTest.mouseClick(welcome.gallery.viewport(), Qt.MouseButton.LeftButton, pos=place)
    assert user.document.name == "co2"

    user.key(Qt.Key.Key_F1, Qt.KeyboardModifier.ShiftModifier)
    manual = user.dialog(Manual)
    assert "unknown f(x, y)" in manual.text.toPlainText()
    QTest.keyClicks(manual.search, "Troubleshooting")
    assert manual.page == "window"
    assert manual.text.textCursor().selectedText() == "Troubleshooting"
    manual.close()


def test_a_slip_gets_the_word_that_was_meant(user):
    for text, word in (("unkown a", "'unknown'"), ("y = exq(x)", "'exp'")):
        user.type_equations("")
        user.write(text)
        assert f"did you mean {word}" in user.session.unread()


def test_every_sample_has_a_description_and_a_place_in_the_gallery():
    groups = json.loads((RESOURCES / "gallery.json").read_text(encoding="utf-8"))
    assert set(cgc.samples()) <= {name for names in groups.values() for name in names}
    assert [name for name in cgc.samples() if not cgc.load(name).description] == []
    (record,) = load_tables(cgc.load("spring"))[1].values()
    assert record.units == {"t": "s", "u": "N", "x": "m"}
