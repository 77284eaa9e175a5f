"""The manual, the gallery, and slips of spelling."""

from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

import cgc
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
