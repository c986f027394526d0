"""The dialog for a plot's words, ranges, legend and size, beside a preview of its export."""

import math
from dataclasses import replace
from typing import Any, get_args

from PySide6.QtCore import QRectF, Qt, QTimer, Signal
from PySide6.QtGui import QColor, QIcon, QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QHBoxLayout,
    QLineEdit,
    QVBoxLayout,
    QWidget,
)

from macom.gui import theme
from macom.gui.dialogs.dialog import scrolling
from macom.gui.dialogs.fields.labels import MessageLabel, TextLabel, plain_tip, shortened
from macom.modelworld.expressions.evaluation import evaluate
from macom.modelworld.problems import FieldError
from macom.modelworld.styles import LEAST_SIZE, MOST_SIZE, Legend, PlotStyle
from macom.plots.charts import PLAIN, BarChart, Chart, HeatMap, LineChart
from macom.plots.export import POINTS_PER_MM, figure_of, picture, size_of
from macom.plots.rendering.drawing import least_height
from macom.plots.rendering.legends import MOST_ENTRIES

_LABELS = {
    "title": "Title",
    "x_label": "Horizontal axis",
    "y_label": "Vertical axis",
    "value_label": "Colours",
}
_PAUSE_MS = 150
_MOST_ENLARGED = 1.5


class _Preview(QWidget):
    """The exported picture on a desk, made smaller if need be."""

    def __init__(self) -> None:
        super().__init__()
        self.image, self.inches = QImage(), 1.0
        self.setMinimumSize(320, 220)
        self.setAccessibleName("Preview of the export")

    def show_chart(self, chart: Chart) -> None:
        figure = figure_of([chart])
        self.inches = figure.get_figwidth()
        dots = min(96 * _MOST_ENLARGED, 1400 / max(figure.get_size_inches())) * self.devicePixelRatioF()
        self.image = QImage.fromData(picture(figure, "png", math.ceil(dots)))
        self.update()

    def paintEvent(self, _event: QPaintEvent) -> None:
        colours = theme.colours()
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.blend(colours.muted, colours.base, 0.22))
            if self.image.isNull():
                return
            most = min(self.width() - 24, round(96 * _MOST_ENLARGED * self.inches))
            size = self.image.size().scaled(most, self.height() - 24, Qt.AspectRatioMode.KeepAspectRatio)
            page = QRectF(0, 0, size.width(), size.height())
            page.moveCenter(QRectF(self.rect()).center())
            page = QRectF(page.toRect())
            painter.fillRect(page.adjusted(-1, -1, 1, 1), QColor(colours.border))
            smooth = Qt.TransformationMode.SmoothTransformation
            painter.drawImage(page, self.image.scaled(size * self.devicePixelRatioF(), mode=smooth))


def _rounded(style: PlotStyle, name: str) -> str:
    """A number without the digits that a zoom leaves, and that could not be seen."""
    if (value := getattr(style, name)) is None:
        return ""
    low, high = (getattr(style, f"{name[0]}_{end}", None) for end in ("min", "max"))
    if len(f"{value:.15g}") < 12 or low is None or high is None:
        return f"{value:.15g}"
    return f"{value:.{3 + max(0, math.ceil(math.log10(max(abs(value) / (high - low), 1))))}g}"


class PlotStyleDialog(QDialog):
    """`chosen` has the style, and whether the plot is to be exported now."""

    chosen = Signal(object, bool)

    def __init__(self, chart: Chart, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Plot Style")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.chart, self._names = chart, chart.style.names
        self.fields: dict[str, QLineEdit] = {}
        self.entries: dict[str, QLineEdit] = {}
        self.legend_box = QComboBox()
        self.ink_box, self.notes_box = QCheckBox("Black and white"), QCheckBox("Notes under the plot")
        self.notes_box.setToolTip("A caution, such as that the figures are simulated, is always drawn.")
        self.preview, self.message = _Preview(), MessageLabel()
        self._pause = QTimer(self, singleShot=True, interval=_PAUSE_MS)
        self._pause.timeout.connect(self.review)
        standard = QDialogButtonBox.StandardButton
        self.buttons = QDialogButtonBox(standard.Ok | standard.Cancel | standard.RestoreDefaults)
        self.export_button = self.buttons.addButton("Export…", QDialogButtonBox.ButtonRole.ActionRole)
        self.export_button.setToolTip("Keep this style, and save the plot as PNG, SVG or PDF")
        self.ok_button, self.defaults_button = map(
            self.buttons.button, (standard.Ok, standard.RestoreDefaults)
        )
        self._lay_out()
        self._fill(chart.style)
        self.legend_box.currentIndexChanged.connect(self._soon)
        for box in (self.ink_box, self.notes_box):
            box.toggled.connect(self._soon)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        self.defaults_button.clicked.connect(lambda: self._fill(PLAIN))
        self.export_button.clicked.connect(lambda: self._finish(export=True))
        room = self.screen().availableGeometry()
        self.resize(min(1040, room.width() - 40), min(520, room.height() - 70))
        self.fields["title"].setFocus()
        self.review()

    def _soon(self) -> None:
        self._pause.start()

    def _edit(self, name: str, blank: str) -> QLineEdit:
        field = QLineEdit(placeholderText=blank)
        field.setAccessibleName(name)
        field.setMaxLength(600)
        field.textChanged.connect(self._soon)
        return field

    def _pair(self, title: str, names: tuple[str, str], between: str, after: str = "") -> QHBoxLayout:
        row = QHBoxLayout()
        for name, word in zip(names, (between, after), strict=True):
            self.fields[name] = self._edit(f"{title}: {name}", "auto")
            row.addWidget(self.fields[name])
            if word:
                row.addWidget(TextLabel(word))
        return row

    def _lay_out(self) -> None:
        page, chart = QWidget(), self.chart
        form = QFormLayout(page)
        form.setContentsMargins(0, 0, 6, 0)
        form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        for name in chart.usual_labels():
            self.fields[name] = self._edit(_LABELS[name], "none")
            form.addRow(_LABELS[name], self.fields[name])
            if name in ("x_label", "y_label"):
                form.addRow("    from", self._pair(_LABELS[name], (f"{name[0]}_min", f"{name[0]}_max"), "to"))
        form.addRow("Size", self._pair("Size", ("width", "height"), "×", "mm"))
        form.addRow("", self.ink_box)
        form.addRow("", self.notes_box)
        for place in get_args(Legend):
            self.legend_box.addItem(f"Inside, {place}" if " " in place else place.capitalize(), place)
        if isinstance(chart, LineChart | BarChart):
            form.addRow("Legend", self.legend_box)
        for name in chart.legend_names()[:MOST_ENTRIES]:
            field = self.entries[name] = self._edit(f"Entry for {name}", "left out")
            field.setToolTip(plain_tip(f"The legend's words for {name}"))
            # The entries of a family of curves differ at their ends.
            form.addRow(TextLabel("    " + shortened(name[::-1], 18)[::-1]), field)
        fields = scrolling(page, 0)
        fields.setFixedWidth(52 * self.fontMetrics().horizontalAdvance("0"))
        row = QHBoxLayout()
        row.addWidget(fields)
        row.addWidget(self.preview, 1)
        layout = QVBoxLayout(self)
        layout.addLayout(row, 1)
        layout.addWidget(self.message)
        layout.addWidget(self.buttons)
        for button in self.buttons.buttons():
            button.setIcon(QIcon())
        self.ok_button.setDefault(True)

    def _fill(self, style: PlotStyle) -> None:
        words = replace(self.chart, style=style).worded()
        for name, field in self.fields.items():
            field.setText(getattr(words, name) if name in _LABELS else _rounded(style, name))
        self._names = style.names
        for name, field in self.entries.items():
            field.setText(style.names.get(name, name))
        for field in (*self.fields.values(), *self.entries.values()):
            field.setCursorPosition(0)
        self.legend_box.setCurrentIndex(self.legend_box.findData(style.legend))
        self.ink_box.setChecked(style.black_and_white)
        self.notes_box.setChecked(style.notes)

    def _number(self, name: str) -> float | None:
        if not (text := self.fields[name].text().strip()):
            return None
        sized = name in ("width", "height")
        what = f"The {name}" if sized else f"The {_LABELS[name[0] + '_label'].lower()}"
        try:
            value = evaluate(text.replace(",", "."), {})
        except FieldError:
            value = math.nan
        if not math.isfinite(value):
            raise FieldError(f"{what}: '{shortened(text)}' is not a number. Enter one, or nothing.", name)
        if sized and not LEAST_SIZE <= value <= MOST_SIZE:
            raise FieldError(f"{what} is {value:g} mm. Enter {LEAST_SIZE} to {MOST_SIZE}.", name)
        upright = getattr(self.chart, "log_y", False) if isinstance(self.chart, HeatMap) else self.chart.log
        across = self.chart.log if isinstance(self.chart, BarChart) else getattr(self.chart, "log_x", False)
        fresh = value != getattr(self.chart.style, name)  # one that was set on a linear scale may stay
        if not sized and fresh and value <= 0 and (across if name[0] == "x" else upright):
            raise FieldError(f"{what} is logarithmic. Enter a number above 0.", name)
        return float(value)

    def plot_style(self) -> PlotStyle:
        """Words that are as usual are not kept, so that they go on following the model. Raises FieldError."""
        usual = self.chart.usual_labels()
        own: dict[str, Any] = {name: self._number(name) for name in self.fields if name not in usual}
        own |= {name: text for name in usual if (text := self.fields[name].text()) != usual[name]}
        for axis in "xy":
            low, high = own.get(f"{axis}_min"), own.get(f"{axis}_max")
            if low is not None and high is not None and low >= high:
                words = f"The {_LABELS[axis + '_label'].lower()} runs from {low:g} to {high:g}."
                raise FieldError(f"{words} Put the smaller number first.", f"{axis}_max")
        names = self._names | {name: field.text() for name, field in self.entries.items()}
        return PlotStyle(
            **own,
            legend=self.legend_box.currentData(),
            names={name: words for name, words in names.items() if words != name},
            black_and_white=self.ink_box.isChecked(),
            notes=self.notes_box.isChecked(),
        )

    def review(self) -> None:
        self._pause.stop()
        try:
            chart = replace(self.chart, style=self.plot_style())
        except FieldError as error:
            self.message.say(str(error), "error")
            return
        self.preview.show_chart(chart)
        width, height = size_of(chart)
        for name, points in (("width", width), ("height", height)):
            self.fields[name].setPlaceholderText(f"{points / POINTS_PER_MM:.0f}")
        if height < 0.75 * least_height(chart, width):
            self.message.say(
                "The plot is crowded at this size. Make it larger, or leave words out.", "warning"
            )
        else:
            self.message.say("The style is saved with the model, for this plot.", "note")

    def accept(self) -> None:
        self._finish(export=False)

    def _finish(self, export: bool) -> None:
        try:
            style = self.plot_style()
        except FieldError as error:
            self.review()
            self.fields[error.field].setFocus()
            return
        super().accept()
        self.chosen.emit(style, export)
