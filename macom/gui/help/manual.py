"""The bundled manual, in a window of its own."""

import re
from collections.abc import Iterator
from pathlib import Path

from PySide6.QtCore import QSize, Qt, QUrl, Signal
from PySide6.QtGui import (
    QColor,
    QDesktopServices,
    QFontDatabase,
    QImageReader,
    QKeySequence,
    QResizeEvent,
    QTextBlock,
    QTextCharFormat,
    QTextCursor,
    QTextDocument,
    QTextFormat,
    QTextFrameFormat,
    QTextTable,
)
from PySide6.QtWidgets import QFrame, QLineEdit, QMainWindow, QTextBrowser, QWidget

from macom.bundled import bundled
from macom.gui import theme
from macom.gui.actions import make_action

_MARGIN = 28


def anchor_of(heading: str) -> str:
    """The name by which a link reaches a heading, as on GitHub."""
    return re.sub(r"[^\w\- ]", "", heading.strip().lower()).replace(" ", "-")


class Page(QTextBrowser):
    """Qt's Markdown, given what it lacks: anchors at headings, room, and pictures that fit."""

    model_asked = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setOpenLinks(False)
        font = self.font()
        font.setPointSizeF(font.pointSizeF() * 1.1)
        self.setFont(font)
        self.anchorClicked.connect(self.follow)
        self._url = QUrl()
        self.sourceChanged.connect(self._arrive)
        theme.changed.connect(self._dress)

    def _arrive(self, url: QUrl) -> None:
        self._url = url  # `source` still gives the page before
        self._dress()

    def follow(self, link: QUrl) -> None:
        url = self._url.resolved(link)
        path = Path(url.toLocalFile())
        if url.isLocalFile() and path.suffix == ".macom":
            self.model_asked.emit(path)
        elif not url.isLocalFile():
            QDesktopServices.openUrl(url)
        elif path.suffix != ".md":
            # Its folder is shown, as the desktop might run the file itself.
            QDesktopServices.openUrl(QUrl.fromLocalFile(str(path if path.is_dir() else path.parent)))
        elif path.is_file():
            self.setSource(url, QTextDocument.ResourceType.MarkdownResource)

    def loadResource(self, kind: int, name: QUrl | str) -> object:
        path = Path(QUrl(name).toLocalFile())
        if path.suffix != ".md" or not path.is_file():
            return super().loadResource(kind, name)
        # Qt garbles the first cell of a table that follows a code block directly.
        return path.read_text(encoding="utf-8").replace("```\n\n|", "```\n\n&nbsp;\n\n|")

    def _blocks(self) -> Iterator[QTextBlock]:
        block = self.document().begin()
        while block.isValid():
            yield block
            block = block.next()

    def pieces(self) -> list[tuple[QTextCursor, QTextCharFormat]]:
        """Each stretch of text in one format, selected."""
        pieces = []
        for block in self._blocks():
            for stretch in block.textFormats():
                cursor = QTextCursor(block)
                cursor.setPosition(block.position() + stretch.start)
                cursor.setPosition(cursor.position() + stretch.length, QTextCursor.MoveMode.KeepAnchor)
                pieces.append((cursor, QTextCharFormat(stretch.format)))
        return pieces

    def _dress(self) -> None:
        colours, document = theme.colours(), self.document()
        whole = QTextCursor(document)
        whole.beginEditBlock()
        document.setDocumentMargin(_MARGIN)
        for block in self._blocks():
            self._dress_block(block)
        fixed = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont).family()
        for cursor, style in self.pieces():
            if style.anchorHref():
                style.setForeground(QColor(colours.accent))
            if style.fontFixedPitch() or cursor.blockFormat().hasProperty(
                QTextFormat.Property.BlockCodeFence
            ):
                style.setFontFamilies([fixed, "monospace"])
                style.setFontPointSize(self.font().pointSizeF() * 0.92)
            cursor.setCharFormat(style)
        for frame in document.rootFrame().childFrames():
            if isinstance(frame, QTextTable):
                table = frame.format()
                table.setBorderCollapse(True)
                table.setBorder(1)
                table.setBorderStyle(QTextFrameFormat.BorderStyle.BorderStyle_Solid)
                table.setBorderBrush(QColor(colours.border))
                table.setCellPadding(5)
                table.setBottomMargin(8)
                frame.setFormat(table)
        whole.endEditBlock()
        self._fit_pictures()
        if self._url.hasFragment():
            self.scrollToAnchor(self._url.fragment())

    def _dress_block(self, block: QTextBlock) -> None:
        cursor, style = QTextCursor(block), block.blockFormat()
        if style.headingLevel():
            style.setTopMargin(20 if block.position() else 0)
            style.setBottomMargin(8)
            anchor = QTextCharFormat()
            anchor.setAnchor(True)
            anchor.setAnchorNames([anchor_of(block.text())])
            cursor.movePosition(QTextCursor.MoveOperation.NextCharacter, QTextCursor.MoveMode.KeepAnchor)
            cursor.mergeCharFormat(anchor)
        elif style.hasProperty(QTextFormat.Property.BlockCodeFence):
            style.setBackground(QColor(theme.colours().window))
            style.setNonBreakableLines(False)
        elif cursor.currentTable() is None:
            style.setTopMargin(3 if block.textList() else 8)
            style.setBottomMargin(3 if block.textList() else 8)
        cursor.setBlockFormat(style)

    def _fit_pictures(self) -> None:
        room = self.viewport().width() - 2 * _MARGIN - 40
        for cursor, style in self.pieces():
            if style.isImageFormat():
                picture = style.toImageFormat()
                url = self._url.resolved(QUrl(picture.name()))
                size = QImageReader(url.toLocalFile()).size()
                if size.isValid():
                    picture.setName(url.toString())
                    picture.setWidth(min(size.width(), room))
                    picture.setHeight(picture.width() * size.height() / size.width())
                    cursor.setCharFormat(picture)
                    # Qt would shrink it without smoothing.
                    pixels = round(picture.width() * self.devicePixelRatioF())
                    image = QImageReader(url.toLocalFile()).read()
                    image = image.scaledToWidth(max(pixels, 1), Qt.TransformationMode.SmoothTransformation)
                    self.document().addResource(QTextDocument.ResourceType.ImageResource, url, image)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if event.size().width() != event.oldSize().width():
            self._fit_pictures()


class Manual(QMainWindow):
    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self.setWindowTitle("MACOM Manual")
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self.page = Page()
        self.setCentralWidget(self.page)
        key = QKeySequence.StandardKey
        self.back = make_action(self, "Back", self.page.backward, key.Back, icon="back")
        forward = make_action(self, "Forward", self.page.forward, key.Forward, icon="forward")
        for action, available in (
            (self.back, self.page.backwardAvailable),
            (forward, self.page.forwardAvailable),
        ):
            action.setEnabled(False)
            available.connect(action.setEnabled)
        self.search = QLineEdit(placeholderText="Find on this page", clearButtonEnabled=True)
        self.search.setMaximumWidth(260)
        self.search.returnPressed.connect(self._find)
        make_action(self, "Find", self.search.setFocus, key.Find)
        make_action(self, "Close", self.close, key.Close, "Esc")
        bar = self.addToolBar("Pages")
        bar.setMovable(False)
        bar.setIconSize(QSize(20, 20))
        bar.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        bar.addActions([self.back, forward, make_action(self, "Contents", self.show_page, icon="contents")])
        bar.addSeparator()
        bar.addWidget(self.search)
        self.resize(QSize(920, 900).boundedTo(self.screen().availableSize() - QSize(40, 80)))

    def show_page(self, name: str = "index.md") -> None:
        self.show()
        self.raise_()
        self.activateWindow()
        self.page.follow(QUrl.fromLocalFile(str(bundled("docs") / name)))

    def _find(self) -> None:
        if not self.page.find(self.search.text()):
            self.page.moveCursor(QTextCursor.MoveOperation.Start)
            self.page.find(self.search.text())
