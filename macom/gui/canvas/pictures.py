"""The drawing as a picture: PNG, SVG or PDF for a paper, or a thumbnail."""

import math
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QBuffer, QMarginsF, QRectF, QSize, QSizeF, Qt
from PySide6.QtGui import QColor, QImage, QImageWriter, QPageSize, QPaintDevice, QPainter, QPdfWriter
from PySide6.QtSvg import QSvgGenerator

from macom.gui import theme
from macom.gui.canvas.readings import Readings
from macom.gui.canvas.scene import Scene
from macom.gui.lettering import font, printable
from macom.modelworld.files.storage import write_atomically
from macom.modelworld.model import Model

FORMATS = {".png": "PNG picture", ".svg": "SVG drawing", ".pdf": "PDF document"}
_DPI = 96
_MOST_PIXELS, _LONGEST_SIDE = 40e6, 30_000


def printable_scene(model: Model, readings: Readings | None) -> tuple[Scene, QRectF]:
    scene = Scene(for_print=True)
    paper = replace(theme.LIGHT, canvas="#ffffff")
    scene.show(model, readings=None if readings is None or readings.stale else readings, colours=paper)
    area = scene.extent()
    if readings is not None and readings.note and not readings.stale:
        note = scene.addSimpleText(readings.note, font(11))
        note.setBrush(QColor(paper.muted))
        note.setPos(area.left(), area.bottom() + 10)
        area = area.united(note.sceneBoundingRect())
    return scene, QRectF(area.adjusted(-12, -12, 12, 12).toAlignedRect())


def _paint(scene: Scene, source: QRectF, device: QPaintDevice, target: QRectF) -> None:
    with QPainter(device) as painter:
        painter.setRenderHints(QPainter.RenderHint.Antialiasing | QPainter.RenderHint.TextAntialiasing)
        scene.render(painter, target, source)


def drawing_image(model: Model, readings: Readings | None = None) -> QImage:
    """On white, at three times the size on screen unless that would be enormous."""
    scene, area = printable_scene(model, readings)
    across, down = area.width(), area.height()
    scale = min(3, math.sqrt(_MOST_PIXELS / (across * down)), _LONGEST_SIDE / max(across, down))
    image = QImage(math.ceil(across * scale), math.ceil(down * scale), QImage.Format.Format_RGB32)
    image.fill(Qt.GlobalColor.white)
    _paint(scene, area, image, QRectF(image.rect()))
    image.setDotsPerMeterX(round(scale * _DPI / 0.0254))
    image.setDotsPerMeterY(round(scale * _DPI / 0.0254))
    return image


def export_drawing(model: Model, path: Path, readings: Readings | None = None) -> None:
    """Write the drawing in light colours, with results unless they are stale. The extension is the format."""
    write_atomically(path, drawing_file(model, path.suffix.lower(), model.title or path.stem, readings))


def drawing_file(model: Model, suffix: str, title: str, readings: Readings | None = None) -> bytes:
    buffer = QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    if suffix == ".png":
        QImageWriter(buffer, b"png").write(drawing_image(model, readings))
    else:
        scene, area = printable_scene(model, readings)
        page = QRectF(0, 0, area.width(), area.height())
        device: QSvgGenerator | QPdfWriter
        if suffix == ".svg":
            device = QSvgGenerator()
            device.setOutputDevice(buffer)
            device.setSize(page.size().toSize())
            device.setViewBox(page)
            device.setDescription("A network drawn in MACOM")
        else:
            device = QPdfWriter(buffer)
            points = QSizeF(page.size() * 72 / _DPI)
            device.setPageSize(
                QPageSize(points, QPageSize.Unit.Point, "", QPageSize.SizeMatchPolicy.ExactMatch)
            )
            device.setPageMargins(QMarginsF())
            device.setCreator("MACOM")
        device.setResolution(_DPI)
        device.setTitle(printable(title))
        _paint(scene, area, device, page)
    return bytes(buffer.data().data())


def thumbnail(model: Model, size: QSize, density: float) -> QImage:
    """The shape of a model, without text, in the colours in force."""
    scene = Scene(for_print=True, captions=False)
    scene.show(model)
    area = scene.extent()
    scale = min(0.6, size.width() / (area.width() + 1), size.height() / (area.height() + 1))
    source = QRectF(0, 0, size.width() / scale, size.height() / scale)
    source.moveCenter(area.center())
    image = QImage(size * density, QImage.Format.Format_ARGB32_Premultiplied)
    image.fill(Qt.GlobalColor.transparent)
    _paint(scene, source, image, QRectF(image.rect()))
    image.setDevicePixelRatio(density)
    return image
