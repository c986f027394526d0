"""The main window: the workspace with its menus, from its first appearance until it is closed."""

from pathlib import Path

from PySide6.QtCore import QByteArray, QEvent, QObject, QSize, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QResizeEvent, QShowEvent
from PySide6.QtWidgets import QDockWidget

from macom.gui.files import recovery
from macom.gui.menus import Menus
from macom.gui.settings import flag, settings
from macom.gui.workspace import Workspace
from macom.modelworld.files.recognising import content_of

_LARGEST_SHARES = {Qt.Orientation.Horizontal: 0.4, Qt.Orientation.Vertical: 0.25}


class MainWindow(Workspace):
    def __init__(self) -> None:
        super().__init__()
        self.menus = Menus(self)
        self._squeezed: dict[QDockWidget, int] = {}
        self._dock_sizes: dict[QObject, QSize] = {}
        self._last_size = QSize()
        self._is_new = True
        for dock in self.docks:
            dock.installEventFilter(self)
        self._restore()
        self.canvas.setFocus()

    def _restore(self) -> None:
        stored = settings()
        self._usual_layout = self.saveState()
        geometry, state = stored.value("geometry"), stored.value("layout")
        if not (isinstance(geometry, QByteArray) and self.restoreGeometry(geometry)):
            self.resize(QSize(1600, 960).boundedTo(self.screen().availableSize() - QSize(8, 40)))
        self._is_laid_out = isinstance(state, QByteArray) and self.restoreState(state)

    def showEvent(self, event: QShowEvent) -> None:
        # A layout that was saved on a larger screen may leave the canvas next to nothing.
        cramped = self._is_laid_out and self._is_new and self.canvas.width() <= self.canvas.minimumWidth()
        if cramped or not self._is_laid_out:
            self._is_laid_out = True
            self.reset_layout()
        self._is_new = False
        super().showEvent(event)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        # By the window's own resize event, the layout has changed the docks already.
        if isinstance(event, QResizeEvent) and self.size() == self._last_size:
            self._dock_sizes[watched] = QSize(event.size())
        return False

    def resizeEvent(self, event: QResizeEvent) -> None:
        """Qt would take all that a window loses from the canvas. The docks get their part back later."""
        super().resizeEvent(event)
        self._last_size = self.size()
        if not event.oldSize().isValid():
            return
        for dock in self.docks:
            if dock.isFloating() or dock.visibleRegion().isEmpty():
                continue
            areas = Qt.DockWidgetArea
            beside = self.dockWidgetArea(dock) in (areas.LeftDockWidgetArea, areas.RightDockWidgetArea)
            way = Qt.Orientation.Horizontal if beside else Qt.Orientation.Vertical
            sizes = self._dock_sizes.get(dock, dock.size()), event.size(), event.oldSize()
            own, whole, before = (size.width() if beside else size.height() for size in sizes)
            if whole >= before and dock not in self._squeezed:
                continue
            wanted, most = self._squeezed.pop(dock, own), round(whole * _LARGEST_SHARES[way])
            if wanted > most:
                self._squeezed[dock] = wanted
            self.resizeDocks([dock], [min(wanted, most)], way)

    def start(self, path: Path | None = None) -> None:
        """What follows the window's first appearance: recovery, the file asked for, or the gallery."""
        first = not flag("started", False)
        settings().setValue("started", True)
        if path is not None:
            self.files.open(path)
            if recovery.orphans():
                self.banner.say(
                    "Unsaved work from a crash was found.", {"Recover…": self.recover, "Later": None}
                )
        elif not self.files.offer_recovery() and (first or flag("gallery_at_start", False)):
            self.show_gallery(greeting=True)

    def _dropped_file(self, event: QDropEvent) -> Path | None:
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls()]
        return next(
            (p for p in paths if p.suffix.lower() == ".macom" or content_of(p) in ("model", "xml")), None
        )

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(self._dropped_file(event) is not None)

    def dropEvent(self, event: QDropEvent) -> None:
        if path := self._dropped_file(event):
            # Later, or a question about unsaved work would hold up the program that the file came from.
            QTimer.singleShot(0, self, lambda: self.files.open(path))

    def stop_workers(self) -> None:
        self.session.shutdown()
        self.studies.shutdown()
        self.exporting.worker.shutdown()

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self.files.may_leave():
            event.ignore()
            return
        stored = settings()
        stored.setValue("geometry", self.saveGeometry())
        stored.setValue("layout", self.saveState())
        self.files.close()
        self.stop_workers()
        if self.manual is not None:
            self.manual.close()
        event.accept()
