"""The shortcuts that differ on macOS. There Qt's Ctrl is the Command key, and its Meta the Control key."""

import sys

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence

ON_MAC = sys.platform == "darwin"


def adding(key: str) -> list[str]:
    """For an entry of the palette. Option with a digit types brackets on many of Apple's keyboards."""
    return [f"{'Meta' if ON_MAC else 'Alt'}+{key}"] if key else []


def completing() -> list[QKeySequence]:
    """For the list of names. Spotlight takes Command+Space, and Control+Space may switch the language."""
    return [QKeySequence(keys) for keys in (("Alt+Esc", "Meta+Space") if ON_MAC else ("Ctrl+Space",))]


def completing_in_words() -> str:
    return "Option+Esc" if ON_MAC else "Ctrl+Space"


def is_command(held: Qt.KeyboardModifier) -> bool:
    """Whether a letter with these keys is a command. AltGr, which comes as Ctrl+Alt, and Option type text."""
    ctrl, alt = bool(held & Qt.KeyboardModifier.ControlModifier), bool(held & Qt.KeyboardModifier.AltModifier)
    return ctrl if ON_MAC else ctrl != alt
