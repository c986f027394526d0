"""Menu entries, and the question where to save."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QObject
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QWidget

from macom.gui.prompts import path_to_write, tell, usual_folder

_FORMATS = {"png": "PNG image", "svg": "SVG drawing", "pdf": "PDF document", "csv": "CSV table"}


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
    stem = "-".join("".join(letter if letter.isalnum() else " " for letter in name.lower()).split())[:80]
    offered = {f".{each}": _FORMATS[each] for each in formats}
    if path := path_to_write(parent, title, usual_folder() / (stem or "results"), offered):
        try:
            save(path)
        except OSError as error:
            tell(parent, f"“{path.name}” was not saved.", str(error))
