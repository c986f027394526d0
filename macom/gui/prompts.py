"""Questions, messages and file dialogs. Whatever they quote is shown as plain text."""

import html
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

from macom.exchange.opening import JMT_SUFFIXES
from macom.exchange.tables.reading import TABLE_SUFFIXES
from macom.gui.settings import settings

_Role = QMessageBox.ButtonRole
_LINES_SHOWN = 8


def _box(parent: QWidget, icon: QMessageBox.Icon, heading: str, lines: Sequence[str]) -> QMessageBox:
    box = QMessageBox(icon, "MACOM", "", parent=parent)
    box.setTextFormat(Qt.TextFormat.RichText)
    more = [f"… and {len(lines) - _LINES_SHOWN} more."] if len(lines) > _LINES_SHOWN else []
    box.setText(
        f"<p><b>{html.escape(heading)}</b></p>"
        + "".join(f"<p>{html.escape(line[:600])}</p>" for line in (*lines[:_LINES_SHOWN], *more))
    )
    if more:
        box.setDetailedText("\n".join(lines))
    return box


def tell(parent: QWidget, heading: str, text: str, details: str = "") -> None:
    """Report a fault or a doubt, without waiting for the user."""
    box = _box(parent, QMessageBox.Icon.Warning, heading, text.splitlines())
    box.setStandardButtons(QMessageBox.StandardButton.Ok)
    if details:
        box.setDetailedText(details)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()


def ask(
    parent: QWidget, heading: str, text: str, safe: str, drastic: str = "", neither: str = "Cancel"
) -> str:
    """Which button was pressed. Enter gives the `safe` one, and Escape `neither`."""
    box = _box(parent, QMessageBox.Icon.Question, heading, [text])
    roles = {safe: _Role.AcceptRole, drastic: _Role.DestructiveRole, neither: _Role.RejectRole}
    buttons = {label: box.addButton(label, role) for label, role in roles.items() if label}
    box.setDefaultButton(buttons[safe])
    box.setEscapeButton(buttons[neither])
    box.exec()
    answer = next((label for label, button in buttons.items() if button is box.clickedButton()), neither)
    box.deleteLater()
    return answer


def usual_folder() -> Path:
    """Where the user last opened or saved something."""
    folder = Path(str(settings().value("folder", Path.cwd())))
    return folder if folder.is_dir() else Path.home()


def _chosen(dialog: QFileDialog) -> Path | None:
    dialog.resize(800, 500)
    path = Path(dialog.selectedFiles()[0]) if dialog.exec() else None
    dialog.deleteLater()
    if path is not None:
        settings().setValue("folder", str(path.parent))
    return path


def path_to_open(parent: QWidget) -> Path | None:
    jmt = " ".join(f"*{suffix}" for suffix in JMT_SUFFIXES)
    filters = f"Models (*.macom {jmt});;MACOM models (*.macom);;JMT models ({jmt});;All files (*)"
    dialog = QFileDialog(parent, "Open", str(usual_folder()), filters)
    dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    return _chosen(dialog)


def table_to_open(parent: QWidget, title: str = "Read Times") -> Path | None:
    tables = " ".join(f"*{suffix}" for suffix in TABLE_SUFFIXES)
    dialog = QFileDialog(parent, title, str(usual_folder()), f"Tables ({tables});;All files (*)")
    dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    return _chosen(dialog)


def path_to_write(
    parent: QWidget,
    title: str,
    proposal: Path,
    formats: Mapping[str, str],
    spared: Callable[[Path], bool] = lambda _: False,
) -> Path | None:
    """A path that ends in one of the formats' extensions. `proposal` has none.

    The user agrees before a file is replaced, unless it is `spared`: the caller will refuse that one.
    """
    suffixes = {f"{name} (*{suffix})": suffix for suffix, name in formats.items()}
    dialog = QFileDialog(parent, title, str(proposal.parent), ";;".join(suffixes))
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    # The dialog may not see the full name, so the question about replacing is ours.
    dialog.setOption(QFileDialog.Option.DontConfirmOverwrite)
    dialog.setDefaultSuffix(next(iter(formats)))
    dialog.selectFile(proposal.name + next(iter(formats)))
    dialog.filterSelected.connect(lambda chosen: dialog.setDefaultSuffix(suffixes[chosen]))
    path = _chosen(dialog)
    if path is not None and path.suffix.lower() not in formats:  # as in "load 0.8"
        path = path.with_name(f"{path.name}.{dialog.defaultSuffix()}")
    if path is None or not os.path.exists(path) or spared(path):
        return path
    answer = ask(parent, f"“{path.name}” exists already.", "Replace it?", "Choose Another…", "Replace")
    if answer == "Choose Another…":
        return path_to_write(parent, title, proposal, formats, spared)
    return path if answer == "Replace" else None
