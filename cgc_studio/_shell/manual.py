"""The manual, read from the pages that are installed with the program."""

import re
from itertools import product, starmap
from pathlib import Path

from PySide6.QtCore import QSize, Qt, QUrl
from PySide6.QtGui import (
    QDesktopServices,
    QImage,
    QTextBlockFormat,
    QTextCursor,
    QTextDocument,
    QTextTable,
    QTextTableFormat,
)
from PySide6.QtWidgets import (
    QDialog,
    QHBoxLayout,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QTextBrowser,
    QVBoxLayout,
    QWidget,
)

from cgc_studio._look.resources import MANUAL
from cgc_studio._look.theme import current_theme
from cgc_studio._look.widgets import named, packed

_FIRST = ("tutorial", "window", "notation", "solving", "files")
_PAGE = Qt.ItemDataRole.UserRole
_PICTURE_WIDTH = 680


def show_manual(window: QWidget, page: str) -> "Manual":
    """`page` is a file's stem, perhaps with #section. A window has one manual."""
    manual = window.findChild(Manual) or Manual(window)
    manual.go_to(page)
    manual.show()
    manual.raise_()
    return manual


def _slug(heading: str) -> str:
    return re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")


class _Page(QTextBrowser):
    def loadResource(self, kind: int, name: QUrl | str) -> object:
        image = QImage(str(MANUAL / QUrl(name).path()))
        if image.width() > _PICTURE_WIDTH:
            pixels = round(_PICTURE_WIDTH * self.devicePixelRatioF())
            image = image.scaledToWidth(pixels, Qt.TransformationMode.SmoothTransformation)
            image.setDevicePixelRatio(self.devicePixelRatioF())
        return image


class Manual(QDialog):
    """The pages at the left, with a search through all of them."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("CGC Studio manual")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.resize(QSize(1000, 760).boundedTo(parent.size()))
        files = sorted(MANUAL.glob("*.md"), key=_order)
        self._texts = {file.stem: file.read_text(encoding="utf-8") for file in files}
        self.page = ""
        self.search = named(QLineEdit(placeholderText="Search", clearButtonEnabled=True), "Search")
        self.pages, self.text = named(QListWidget(), "Pages"), named(_Page(), "Page")
        self.text.setOpenLinks(False)
        self.pages.setWordWrap(True)
        self.pages.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        for name, text in self._texts.items():
            title = text.partition("\n")[0].lstrip("# ").partition(":")[0]
            QListWidgetItem(title, self.pages).setData(_PAGE, name)
        for widget in (self.search, self.pages):
            widget.setFixedWidth(210)
        side = packed(QVBoxLayout(), self.search, self.pages)
        packed(QHBoxLayout(self), side, self.text, margin=10, spacing=10)
        self.pages.currentItemChanged.connect(self._on_chosen)
        self.text.anchorClicked.connect(self._follow_link)
        self.search.textChanged.connect(self._filter)
        self.search.returnPressed.connect(self._find)

    def go_to(self, page: str) -> None:
        name, _, section = page.partition("#")
        if name in self._texts:
            self.pages.setCurrentRow(list(self._texts).index(name))
        block = self.text.document().begin()
        while section and block.isValid():
            if block.blockFormat().headingLevel() and _slug(block.text()) == section:
                top = self.text.document().documentLayout().blockBoundingRect(block).top()
                self.text.verticalScrollBar().setValue(int(top))
            block = block.next()

    def _on_chosen(self, item: QListWidgetItem | None) -> None:
        if item:
            self.page = item.data(_PAGE)
            self.text.setMarkdown(self._texts[self.page])
            _dress(self.text.document())
            self._find()

    def _follow_link(self, link: QUrl) -> None:
        if link.scheme() in ("http", "https"):
            QDesktopServices.openUrl(link)
        else:
            self.go_to(f"{Path(link.path()).stem or self.page}#{link.fragment()}")

    def _filter(self, words: str) -> None:
        counts = {name: text.lower().count(words.lower()) for name, text in self._texts.items()}
        for row, count in enumerate(counts.values()):
            self.pages.setRowHidden(row, not count)
        if not counts.get(self.page) and any(counts.values()):
            self.go_to(max(counts, key=counts.__getitem__))
        self.text.moveCursor(QTextCursor.MoveOperation.Start)
        self._find()

    def _find(self) -> None:
        """The next place on the page, and after the last the first."""
        if (words := self.search.text()) and not self.text.find(words):
            self.text.moveCursor(QTextCursor.MoveOperation.Start)
            self.text.find(words)


def _order(file: Path) -> tuple[int, str]:
    return (*_FIRST, file.stem).index(file.stem), file.stem


def _dress(document: QTextDocument) -> None:
    """Qt sets Markdown with no room round its headings, code and cells."""
    theme, block = current_theme(), document.begin()
    document.setDocumentMargin(18)
    editing = QTextCursor(document)
    editing.beginEditBlock()
    while block.isValid():
        look: QTextBlockFormat = block.blockFormat()
        if look.headingLevel():
            look.setTopMargin(18)
            look.setBottomMargin(6)
        elif look.hasProperty(look.Property.BlockCodeLanguage):
            look.setBackground(theme.panel)
            look.setNonBreakableLines(False)
        QTextCursor(block).setBlockFormat(look)
        block = block.next()
    for table in document.rootFrame().childFrames():
        if isinstance(table, QTextTable):
            frame: QTextTableFormat = table.format()
            frame.setCellPadding(5)
            frame.setBorderCollapse(True)
            frame.setBorder(0)
            frame.setTopMargin(8)
            frame.setBottomMargin(8)
            table.setFormat(frame)
            for cell in starmap(table.cellAt, product(range(table.rows()), range(table.columns()))):
                rule = cell.format().toTableCellFormat()
                rule.setBottomBorder(1)
                rule.setBottomBorderStyle(QTextTableFormat.BorderStyle.BorderStyle_Solid)
                rule.setBottomBorderBrush(theme.line)
                cell.setFormat(rule)
    editing.endEditBlock()
