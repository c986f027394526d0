"""The small icons of the dialogs and panels, drawn in colours that suit light and dark themes alike."""

from functools import cache

from PySide6.QtCore import QByteArray, Qt
from PySide6.QtGui import QIcon, QPainter, QPixmap
from PySide6.QtSvg import QSvgRenderer

_GREY = "#858c96"
_DRAWINGS = {
    "parameter": '<path d="M2 5h6M12 5h2M2 11h2M8 11h6"/><circle cx="10" cy="5" r="1.9"/>'
    '<circle cx="6" cy="11" r="1.9"/>',
    "up": '<path d="M4 10l4-4 4 4"/>',
    "down": '<path d="M4 6l4 4 4-4"/>',
    "add": '<path d="M8 3v10M3 8h10"/>',
    "remove": '<path d="M3 8h10"/>',
    "more": '<circle cx="8" cy="3.5" r=".6"/><circle cx="8" cy="8" r=".6"/><circle cx="8" cy="12.5" r=".6"/>',
    "error": '<circle cx="8" cy="8" r="7" fill="#e0443e" stroke="none"/>'
    '<path d="M5.6 5.6l4.8 4.8M10.4 5.6l-4.8 4.8" stroke="#fff"/>',
    "warning": '<path d="M8 2l6.5 11.5h-13z" fill="#f0b429" stroke="#f0b429"/>'
    '<path d="M8 6v3.4M8 11.8v.1" stroke="#3a2c00"/>',
    "in use": '<circle cx="13" cy="8" r="3" fill="#3d8fe0" stroke="none"/>',
}


@cache
def glyph(name: str) -> QIcon:
    """An icon by name, sharp at up to three times the usual density."""
    drawing = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16"><g fill="none" stroke="{_GREY}" '
        f'stroke-width="1.5" stroke-linecap="round" stroke-linejoin="round">{_DRAWINGS[name]}</g></svg>'
    )
    icon, renderer = QIcon(), QSvgRenderer(QByteArray(drawing.encode()))
    for size in (16, 32, 48):
        for mode, opacity in ((QIcon.Mode.Normal, 1), (QIcon.Mode.Disabled, 0.3)):
            pixmap = QPixmap(size, size)
            pixmap.fill(Qt.GlobalColor.transparent)
            with QPainter(pixmap) as painter:
                painter.setOpacity(opacity)
                renderer.render(painter)
            icon.addPixmap(pixmap, mode)
    return icon
