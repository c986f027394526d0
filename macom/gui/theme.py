"""Light and dark colours. Read `colours()` when painting, and paint again on `changed`."""

from dataclasses import dataclass, field

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtGui import QColor, QGuiApplication, QPalette
from PySide6.QtWidgets import QApplication

MODES = ("system", "light", "dark")


@dataclass(frozen=True)
class Colours:
    """Each is written `#rrggbb`, which suits Qt, style sheets and matplotlib alike."""

    dark: bool
    window: str
    base: str
    canvas: str
    grid: str
    border: str
    text: str
    muted: str
    link: str
    accent: str
    good: str
    warning: str
    error: str
    note: str
    kinds: dict[str, str] = field(default_factory=dict)  # each brings its own: see gui/kinds


LIGHT = Colours(
    dark=False,
    window="#f1f3f6",
    base="#ffffff",
    canvas="#fcfcfd",
    grid="#d9dde4",
    border="#d0d5dd",
    text="#1d2530",
    muted="#606b7a",
    link="#717d8d",
    accent="#2269d8",
    good="#1f8a54",
    warning="#b36b00",
    error="#cf2f3a",
    note="#fff6cf",
)
DARK = Colours(
    dark=True,
    window="#272b33",
    base="#1e2228",
    canvas="#191c21",
    grid="#333943",
    border="#3f4652",
    text="#e4e8ee",
    muted="#9ba6b5",
    link="#8c98a9",
    accent="#5b9cf8",
    good="#4cc38a",
    warning="#f0b04a",
    error="#ff737b",
    note="#403a22",
)


class _State(QObject):
    changed = Signal()
    colours = LIGHT


_state = _State()
changed = _state.changed


def colours() -> Colours:
    """The colours in force."""
    return _state.colours


def blend(colour: str | QColor, into: str | QColor, share: float) -> QColor:
    """`share` of one colour in another."""
    a, b = QColor(colour), QColor(into)
    return QColor.fromRgbF(
        a.redF() * share + b.redF() * (1 - share),
        a.greenF() * share + b.greenF() * (1 - share),
        a.blueF() * share + b.blueF() * (1 - share),
    )


def _palette(c: Colours) -> QPalette:
    role = QPalette.ColorRole
    button = blend(c.text, c.window, 0.06) if c.dark else blend(c.base, c.window, 0.6)
    palette = QPalette(button, QColor(c.window))
    for colour, roles in (
        (c.text, (role.WindowText, role.Text, role.ButtonText, role.ToolTipText)),
        (c.base, (role.Base, role.ToolTipBase)),
        (blend(c.window, c.base, 0.55), (role.AlternateBase,)),
        (c.accent, (role.Highlight, role.Link, role.LinkVisited, role.Accent)),
        (c.canvas if c.dark else c.base, (role.HighlightedText,)),
        (c.muted, (role.PlaceholderText,)),
        (c.border, (role.Mid,)),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, blend(c.text, c.window, 0.4))
    return palette


def _style_sheet(c: Colours) -> str:
    hover, pressed = (blend(c.accent, c.window, share).name() for share in (0.12, 0.24))
    # Fusion outlines an empty box in a shade of the window, which cannot be seen in the dark.
    boxes = f"""
        QCheckBox::indicator:unchecked {{
            width: 12px; height: 12px; border: 1px solid {c.link}; border-radius: 2px; background: {c.base};
        }}
    """
    return (
        boxes * c.dark
        + f"""
        QMainWindow::separator {{ background: {c.window}; width: 5px; height: 5px; }}
        QMainWindow::separator:hover {{ background: {pressed}; }}
        QToolBar {{ background: {c.window}; border: none; spacing: 2px; padding: 3px; }}
        QToolBar::separator {{ background: {c.border}; width: 1px; height: 1px; margin: 6px; }}
        QToolBar > QToolButton, PaletteButton {{ border: none; border-radius: 5px; padding: 4px; }}
        QToolBar > QToolButton:hover, PaletteButton:hover {{ background: {hover}; }}
        QToolBar > QToolButton:pressed, QToolBar > QToolButton:checked {{ background: {pressed}; }}
        PaletteButton:checked {{ background: {pressed}; }}
        QGraphicsView {{ border: 1px solid {c.border}; }}
        QDialogButtonBox {{ dialogbuttonbox-buttons-have-icons: 0; }}
        QStatusBar::item {{ border: none; }}
        QToolTip {{ color: {c.text}; background: {c.base}; border: 1px solid {c.border}; padding: 4px; }}
    """
    )


def use(mode: str) -> None:
    """Dress the whole application in one of MODES."""
    system_is_dark = QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
    _state.colours = DARK if mode == "dark" or (mode == "system" and system_is_dark) else LIGHT
    application = QApplication.instance()
    if isinstance(application, QApplication):
        if not application.styleSheet():
            application.setStyle("Fusion")
        application.setPalette(_palette(_state.colours))
        application.setStyleSheet(_style_sheet(_state.colours))
    changed.emit()
