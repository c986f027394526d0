"""Menu entries, and the question where to save."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QObject, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

from macom.gui.settings import settings

FORMAT_NAMES = {
    "png": "PNG image (*.png)",
    "svg": "SVG drawing (*.svg)",
    "pdf": "PDF document (*.pdf)",
    "csv": "CSV table (*.csv)",
}


def action(owner: QObject, text: str, tip: str, slot: Callable[[], object], shortcut: str = "") -> QAction:
    made = QAction(text, owner)
    made.setShortcut(shortcut)
    made.setToolTip(f"{tip} ({shortcut})" if shortcut else tip)
    made.setStatusTip(tip)
    made.triggered.connect(slot)
    return made


def separator(owner: QObject) -> QAction:
    line = QAction(owner)
    line.setSeparator(True)
    return line


def ask_and_save(
    parent: QWidget, title: str, name: str, formats: list[str], save: Callable[[Path], None]
) -> None:
    """Ask for a file in one of these formats, and write it. `name` is the proposal, without extension."""
    folder = Path(str(settings().value("results/folder", "")) or Path.cwd())
    stem = "-".join("".join(letter if letter.isalnum() else " " for letter in name.lower()).split())[:80]
    dialog = QFileDialog(parent, title, str(folder))
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    extensions = {FORMAT_NAMES[each]: each for each in formats}
    dialog.setNameFilters(list(extensions))
    dialog.setDefaultSuffix(formats[0])
    dialog.selectFile(f"{stem or 'results'}.{formats[0]}")
    dialog.filterSelected.connect(lambda words: dialog.setDefaultSuffix(extensions[words]))

    def write(chosen: str) -> None:
        path = Path(chosen)
        settings().setValue("results/folder", str(path.parent))
        try:
            if path.suffix.lower().lstrip(".") not in formats:
                endings = " or ".join(f".{each}" for each in formats)
                raise ValueError(f"'{path.name}' was not saved. End the name in {endings}.")
            save(path)
        except (OSError, ValueError) as error:
            box = QMessageBox(QMessageBox.Icon.Warning, title, str(error), parent=parent)
            box.setTextFormat(Qt.TextFormat.PlainText)
            box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
            box.open()

    dialog.fileSelected.connect(write)
    dialog.open()
