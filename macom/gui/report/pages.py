"""A report on pages, for a PDF file or a printer.

Blocks are cut into strips, such as a row of a table, and the strips are dealt to pages. Lengths are in
pixels at 96 to the inch, as on the drawing.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby

from PySide6.QtCore import QBuffer, QLineF, QLocale, QMarginsF, QPointF, QRectF, Qt
from PySide6.QtGui import (
    QColor,
    QFont,
    QFontMetricsF,
    QImage,
    QPagedPaintDevice,
    QPageLayout,
    QPageSize,
    QPainter,
    QPdfWriter,
    QPen,
    QTextLayout,
    QTextOption,
)

from macom.gui.canvas.pictures import printable_scene
from macom.gui.lettering import font, printable
from macom.gui.report.blocks import Block, Drawing, Grid, Text
from macom.gui.report.contents import Picture
from macom.plots.palettes import PAPER

MARGINS = QMarginsF(18, 16, 18, 12)  # in millimetres
_FOOT, _PAD, _CELL_TYPE = 26, 6, 11
_HEADS = ("title", "section", "heading")
_MOST_LINES = 40  # of a cell, so that a row fits a page
_SMALLEST_PLOT = 0.62  # of its own size, for two to stand side by side
# The size of the type, its colour, and the space above.
_LOOKS = {
    "title": (22, PAPER.text, 0),
    "section": (16, PAPER.text, 20),
    "heading": (12, PAPER.text, 12),
    "plain": (12, PAPER.text, 5),
    "note": (10, PAPER.muted, 4),
    "caution": (12, PAPER.caution, 5),
}


@dataclass(frozen=True)
class _Strip:
    """It `holds` on to the next one. If it comes first on a page, its table's `head` is repeated."""

    height: float
    paint: Callable[[QPainter], object]
    above: float = 0
    holds: bool = False
    head: "_Strip | None" = None


def _wrapped(text: str, face: QFont, width: float) -> list[str]:
    text, option = printable(" ".join(text.splitlines())).replace("\t", " "), QTextOption()
    if QFontMetricsF(face).horizontalAdvance(text) <= width:
        return [text]
    option.setWrapMode(QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere)
    layout, lines, units = QTextLayout(text, face), [], text.encode("utf-16-le")
    layout.setTextOption(option)
    layout.beginLayout()
    while (line := layout.createLine()).isValid():
        line.setLineWidth(width)
        start = 2 * line.textStart()
        lines.append(units[start : start + 2 * line.textLength()].decode("utf-16-le").rstrip())
    layout.endLayout()
    return lines


def _write(
    painter: QPainter, text: str, face: QFont, colour: str, x: float, y: float, right: bool = False
) -> None:
    metrics = QFontMetricsF(face)
    painter.setFont(face)
    painter.setPen(QColor(colour))
    painter.drawText(QPointF(x - right * metrics.horizontalAdvance(text), y + metrics.ascent()), text)


def _rule(painter: QPainter, y: float, width: float, colour: str) -> None:
    painter.setPen(QPen(QColor(colour), 0.6))
    painter.drawLine(QLineF(0, y, width, y))


def _text(text: Text, width: float) -> Iterator[_Strip]:
    (size, colour, above), is_head = _LOOKS[text.role], text.role in _HEADS
    face, pitch = font(size, is_head), 1.38 * size
    for turn, line in enumerate(_wrapped(text.words, face, width)):
        paint = partial(_write, text=line, face=face, colour=colour, x=0, y=0)
        yield _Strip(pitch, paint, 0 if turn else above, is_head)
    if text.role == "section":
        yield _Strip(3, partial(_rule, y=0, width=width, colour=PAPER.muted), holds=True)


def _runs(grid: Grid, width: float) -> list[dict[int, float]]:
    """The widths of columns, in runs that fit the page. Each run begins with the names."""
    measure, least, full = QFontMetricsF(font(_CELL_TYPE)).horizontalAdvance, [], []
    for at, (heading, *cells) in enumerate(zip(*grid.rows, strict=True)):
        longest = max(map(measure, cells), default=0)
        words = max(max(map(measure, re.split(r"\s", heading))), measure(heading) / 2.4)
        need = longest if at in grid.numbers else min(longest, 0.3 * width)
        least.append(min(max(need, min(words, 0.25 * width)) + 2 * _PAD + 1, 0.5 * width))
        full.append(max(longest, measure(heading)) + 2 * _PAD + 1)
    runs = [{0: least[0]}]
    for at in range(1, len(least)):
        if len(runs[-1]) > 1 and sum(runs[-1].values()) + least[at] > width:
            runs.append({0: least[0]})
        runs[-1][at] = least[at]
    for run in runs:
        for at in sorted(run, key=lambda at: full[at] - least[at]):
            run[at] += max(0, min(full[at] - run[at], width - sum(run.values())))
    return runs


def _row(grid: Grid, run: dict[int, float], number: int) -> _Strip:
    face, pitch, width = font(_CELL_TYPE), 1.3 * _CELL_TYPE, sum(run.values())
    cells = {at: _wrapped(grid.rows[number][at], face, room - 2 * _PAD) for at, room in run.items()}
    cells = {at: own[:_MOST_LINES] + ["…"] * (len(own) > _MOST_LINES) for at, own in cells.items()}
    lines = max(map(len, cells.values()))
    height = lines * pitch + 3

    def paint(painter: QPainter) -> None:
        if not number:
            _rule(painter, height - 0.5, width, PAPER.muted)
        elif number % 2 == 0:
            painter.fillRect(QRectF(0, 0, width, height), QColor("#f1f3f5"))
        left, colour = 0.0, PAPER.text if number else PAPER.muted
        for at, own in cells.items():
            x = left + run[at] - _PAD if at in grid.numbers else left + _PAD
            for turn, line in enumerate(own, 0 if number else lines - len(own)):
                _write(painter, line, face, colour, x, 2 + turn * pitch, at in grid.numbers)
            left += run[at]

    return _Strip(height, paint)


def _grid(grid: Grid, width: float) -> Iterator[_Strip]:
    last = len(grid.rows) - 1
    for run in _runs(grid, width):
        yield (head := replace(_row(grid, run, 0), above=5, holds=True))
        for number in range(1, last + 1):
            # A short table stays whole, and a long one leaves no row alone.
            holds = number < last and (last <= 14 or number in (1, last - 1))
            yield replace(_row(grid, run, number), holds=holds, head=head)


def _drawing(drawing: Drawing, width: float, height: float) -> _Strip:
    scene, area = printable_scene(drawing.model, drawing.readings)
    scale = min(1, width / area.width(), 0.7 * height / area.height())
    place = QRectF((width - scale * area.width()) / 2, 0, scale * area.width(), scale * area.height())
    return _Strip(place.height(), lambda painter: scene.render(painter, place, area), 10)


def _plots(pictures: list[Picture], width: float, height: float) -> Iterator[_Strip]:
    def paint(painter: QPainter, row: list[tuple[Picture, float]]) -> None:
        for turn, (own, scale) in enumerate(row):
            place = QRectF(turn * width / 2, 0, own.width * scale, own.height * scale)
            painter.drawImage(place, QImage.fromData(own.data).convertToFormat(QImage.Format.Format_RGB32))

    while pictures:
        paired = len(pictures) > 1 and all(
            _SMALLEST_PLOT * own.width * 4 / 3 <= width / 2 for own in pictures[:2]
        )
        count, room = (2, width / 2) if paired else (1, width)
        row = [(own, min(4 / 3, room / own.width, 0.85 * height / own.height)) for own in pictures[:count]]
        yield _Strip(max(own.height * scale for own, scale in row), partial(paint, row=row), 8)
        pictures = pictures[count:]


def _strips(blocks: Sequence[Block], width: float, height: float) -> Iterator[_Strip]:
    for _, alike in groupby(blocks, type):
        group, leading = list(alike), False
        yield from _plots([own for own in group if isinstance(own, Picture)], width, height)
        for at, block in enumerate(group):
            if isinstance(block, Text):
                # What stands between a heading and its plot or table stays with them.
                last = not any(isinstance(own, Text) and own.role in _HEADS for own in group[at + 1 :])
                leading = last and (leading or block.role in _HEADS)
                yield from (replace(own, holds=own.holds or leading) for own in _text(block, width))
            elif isinstance(block, Grid):
                yield from _grid(block, width)
            elif isinstance(block, Drawing):
                yield _drawing(block, width, height)


def _pages(strips: list[_Strip], height: float) -> list[list[tuple[float, _Strip]]]:
    pages: list[list[tuple[float, _Strip]]] = [[]]
    y, held = 0.0, False
    for at, strip in enumerate(strips):
        end = at if held else next((n for n in range(at, len(strips)) if not strips[n].holds), at)
        needed = sum(own.above + own.height for own in strips[at : end + 1])
        if y and y + (needed if needed < height else strip.above + strip.height) > height:
            pages.append([(0.0, strip.head)] if strip.head else [])
            y = strip.head.height if strip.head else 0.0
        y += strip.above if y else 0
        pages[-1].append((y, strip))
        y, held = y + strip.height, strip.holds
    return pages


def print_pages(
    blocks: Sequence[Block], device: QPagedPaintDevice, wanted: Callable[[int], bool] = bool
) -> None:
    """Paint the pages whose numbers are wanted. Raises OSError if the device cannot be used."""
    scale = device.logicalDpiX() / 96
    width, height = device.width() / scale, device.height() / scale - _FOOT
    pages, painter = _pages(list(_strips(blocks, width, height)), height), QPainter()
    title = next(block.words for block in blocks if isinstance(block, Text))
    title = QFontMetricsF(font(10)).elidedText(printable(title), Qt.TextElideMode.ElideRight, width - 110)
    if not painter.begin(device):
        raise OSError("The printer, or its file, cannot be opened.")
    with painter:
        painter.setRenderHints(QPainter.RenderHint.Antialiasing | QPainter.RenderHint.LosslessImageRendering)
        painter.scale(scale, scale)
        for turn, number in enumerate(filter(wanted, range(1, len(pages) + 1))):
            if turn:
                device.newPage()
            for y, strip in pages[number - 1]:
                painter.save()
                painter.translate(0, y)
                strip.paint(painter)
                painter.restore()
            _write(painter, title, font(10), PAPER.muted, 0, height + _FOOT - 14)
            _write(
                painter, f"{number} of {len(pages)}", font(10), PAPER.muted, width, height + _FOOT - 14, True
            )


def pdf_file(blocks: Sequence[Block]) -> bytes:
    """On A4, or on Letter where that is usual."""
    buffer = QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    writer, sizes = QPdfWriter(buffer), QPageSize.PageSizeId
    letter = QLocale().territory() in (QLocale.Country.UnitedStates, QLocale.Country.Canada)
    writer.setPageSize(QPageSize(sizes.Letter if letter else sizes.A4))
    writer.setPageMargins(MARGINS, QPageLayout.Unit.Millimeter)
    writer.setCreator("MACOM")
    writer.setTitle(printable(next(block.words for block in blocks if isinstance(block, Text))))
    print_pages(blocks, writer)
    return bytes(buffer.data().data())
