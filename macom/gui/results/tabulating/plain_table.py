"""What the tables of results share: a plain look, columns that fill the width, and the keys for copying."""

from PySide6.QtCore import QEvent, Signal
from PySide6.QtGui import QKeyEvent, QKeySequence, QResizeEvent
from PySide6.QtWidgets import QAbstractItemView, QHeaderView, QTableView, QWidget


class PlainTable(QTableView):
    """`_needed` has each column's least width. Ctrl+C emits `copy_asked`."""

    copy_asked = Signal()
    _narrow = 0
    """So many columns at the left get none of the spare width."""

    def __init__(self, parent: QWidget | None = None, row_names: QHeaderView | None = None) -> None:
        super().__init__(parent)
        self._needed: list[int] = []
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setAlternatingRowColors(True)
        self.setFrameShape(QTableView.Shape.NoFrame)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.horizontalHeader().setHighlightSections(False)
        if row_names is not None:
            self.setVerticalHeader(row_names)
        self.verticalHeader().setMinimumSectionSize(1)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)

    def _share_width(self) -> None:
        spare = max(0, self.viewport().width() - sum(self._needed))
        for column, needed in enumerate(self._needed):
            share = 0 if column < self._narrow else spare // (len(self._needed) - column)
            spare -= share
            self.setColumnWidth(column, needed + share)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._share_width()

    def event(self, event: QEvent) -> bool:
        # The window's Copy and Select All are for the drawing.
        if event.type() == QEvent.Type.ShortcutOverride and isinstance(event, QKeyEvent):
            keys = QKeySequence.StandardKey
            if event.matches(keys.Copy) or event.matches(keys.SelectAll):
                event.accept()
                return True
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            self.copy_asked.emit()
        else:
            super().keyPressEvent(event)
