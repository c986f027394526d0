"""Where the editor keeps what it remembers. MACOM_HOME moves all of it to one folder."""

import os
from pathlib import Path

import platformdirs
from PySide6.QtCore import QSettings


def settings() -> QSettings:
    """The user's preferences."""
    folder = Path(os.environ.get("MACOM_HOME") or platformdirs.user_config_dir("macom", appauthor=False))
    return QSettings(str(folder / "editor.ini"), QSettings.Format.IniFormat)


def recovery_folder() -> Path:
    """Where unsaved work is kept in case of a crash."""
    return (
        Path(os.environ.get("MACOM_HOME") or platformdirs.user_state_dir("macom", appauthor=False))
        / "recovery"
    )


def flag(name: str, default: bool) -> bool:
    """A preference that is on or off."""
    return bool(settings().value(name, default, type=bool))
