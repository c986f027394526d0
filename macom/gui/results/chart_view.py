"""A chart, or the reason why there is none, with its style and its export."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QColor, QGuiApplication, QImage, QPainter, QPaintEvent, QPalette, QResizeEvent
from PySide6.QtWidgets import QMenu, QScrollArea, QStackedLayout, QToolButton, QWidget

from macom.gui import theme
from macom.gui.dialogs.fields.labels import TextLabel
from macom.gui.results.actions import action, ask_and_save
from macom.modelworld.styles import PlotStyle
from macom.plots.charts import Chart

if TYPE_CHECKING:
    from macom.gui.charts.zooming import ZoomingCanvas

Keep = Callable[[PlotStyle], None]

OUT_OF_DATE = "Out of date: the model has changed since this was computed."
_PIXELS_PER_POINT = 96 / 72


class _Veil(QWidget):
    """Fades a chart that is no longer the model's."""

    def paintEvent(self, _event: QPaintEvent) -> None:
        colours, words = theme.colours(), "Out of date"
        haze = QColor(colours.base)
        haze.setAlphaF(0.62)
        tag = QRect(0, 0, self.fontMetrics().horizontalAdvance(words) + 24, self.fontMetrics().height() + 10)
        tag.moveCenter(self.rect().center())
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.fillRect(self.rect(), haze)
            painter.setPen(QColor(colours.warning))
            painter.setBrush(theme.blend(colours.warning, colours.base, 0.12))
            painter.drawRoundedRect(tag, 6, 6)
            painter.drawText(tag, Qt.AlignmentFlag.AlignCenter, words)


class ChartView(QWidget):
    """Shows a chart in the colours of the theme, and exports it on white. A crowded chart scrolls."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.chart: Chart | None = None
        self.canvas: ZoomingCanvas | None = None
        self._keep: Keep | None = None
        self.stale = False
        self.message = TextLabel()
        self.message.setWordWrap(True)
        self.message.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.message.setMargin(20)
        self.message.setAutoFillBackground(True)
        self.message.setBackgroundRole(QPalette.ColorRole.Base)
        self.message.setForegroundRole(QPalette.ColorRole.PlaceholderText)
        self.message.setMinimumSize(1, 1)
        self._scroller = QScrollArea(widgetResizable=True)
        self._scroller.setFrameShape(QScrollArea.Shape.NoFrame)
        self._scroller.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._pages = QStackedLayout(self)
        self._pages.addWidget(self.message)
        self._pages.addWidget(self._scroller)
        self._veil = _Veil(self)
        self._veil.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        tip = "Save the plot as PNG, SVG or PDF"
        self.export_action = action(self, "&Export Plot…", tip, self._export_picture)
        self.data_action = action(
            self, "Export Plot &Data…", "Save the plot's numbers as CSV", self._export_data
        )
        self.copy_action = action(self, "&Copy Plot", "Copy the plot as an image", self._copy)
        tip = "Change the title, axes, legend and size, with a preview of the export"
        self.style_action = action(self, "Plot St&yle…", tip, self._restyle)
        tip = "The wheel zooms too, and a drag pans"
        closer = action(self, "Zoom into Plot", tip, lambda: self._zoom(1.5))
        farther = action(self, "Zoom out of Plot", tip, lambda: self._zoom(1 / 1.5))
        self.whole_action = action(self, "Reset Plot's Zoom", "Or double-click the plot", self._show_all)
        self.whole_action.setIconText("Reset Zoom")
        self.whole_button = QToolButton(self)
        self.whole_button.setDefaultAction(self.whole_action)
        self.addActions([self.style_action, self.export_action, self.data_action, self.copy_action])
        self.addActions([closer, farther, self.whole_action])
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.show_message("")

    def export_button(self) -> QToolButton:
        """A button that exports the picture, with the other ways in its menu."""
        button = QToolButton()
        self.export_action.setIconText("Export…")
        button.setDefaultAction(self.export_action)
        menu = QMenu(button)
        menu.addActions(self.actions())
        button.setMenu(menu)
        button.setPopupMode(QToolButton.ToolButtonPopupMode.MenuButtonPopup)
        return button

    def style_button(self) -> QToolButton:
        button = QToolButton()
        self.style_action.setIconText("Style…")
        button.setDefaultAction(self.style_action)
        return button

    def show_chart(self, chart: Chart, keep: Keep | None = None) -> None:
        """`keep` saves another style for this chart, and has it shown. Without it a style is not saved."""
        if self.canvas is None:
            from macom.gui.charts.zooming import ZoomingCanvas

            self.canvas = ZoomingCanvas()
            self.canvas.zoomed.connect(self._offer_whole)
            self._scroller.setWidget(self.canvas)
        self.chart, self._keep = chart, keep
        self._turn_to(self._scroller)
        self._make_room()
        self.canvas.show_chart(chart)

    def show_message(self, text: str) -> None:
        self.chart = None
        self.message.setText(text[:1000])
        self._turn_to(self.message)

    def set_stale(self, stale: bool, *, veiled: bool = True) -> None:
        """A stale chart says so when it is exported, and unless it is about to be replaced, on the screen."""
        self.stale = stale
        self._veil.setVisible(stale and veiled and self.chart is not None)
        self._veil.raise_()

    def _turn_to(self, page: QWidget) -> None:
        self._pages.setCurrentWidget(page)
        for each in self.actions():
            each.setEnabled(self.chart is not None)
        self.set_stale(self.stale)
        self._offer_whole()

    def _offer_whole(self) -> None:
        zoomed = bool(self.chart is not None and self.canvas is not None and self.canvas.ranges)
        self.whole_action.setEnabled(zoomed)
        self.whole_button.setVisible(zoomed)
        if zoomed:
            self.whole_button.adjustSize()
            self.whole_button.move(self._scroller.viewport().width() - self.whole_button.width() - 6, 2)
            self.whole_button.raise_()

    def _zoom(self, factor: float) -> None:
        assert self.canvas is not None
        self.canvas.zoom(factor)

    def _show_all(self) -> None:
        assert self.canvas is not None
        self.canvas.show_all()

    def _restyle(self) -> None:
        from macom.gui.dialogs.plot_style import PlotStyleDialog

        # A result that comes in meanwhile may turn the view to another plot.
        chart, own, keep = self._for_export(), self.chart, self._keep
        assert own is not None

        def take(style: PlotStyle, export: bool) -> None:
            self._show_all()
            keep(style) if keep else self.show_chart(replace(own, style=style))
            if export:
                self._export("Export Plot", ["png", "svg", "pdf"], replace(chart, style=style))

        dialog = PlotStyleDialog(chart, self.window())
        dialog.chosen.connect(take)
        dialog.open()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._veil.setGeometry(self.rect())
        self._offer_whole()
        self._make_room()

    def _make_room(self) -> None:
        if self.canvas is not None and self.chart is not None:
            from macom.plots.rendering.drawing import least_height

            points = least_height(self.chart, max(self.width(), 200) / _PIXELS_PER_POINT)
            self.canvas.setMinimumHeight(min(round(points * _PIXELS_PER_POINT), 12_000))

    def _for_export(self) -> Chart:
        """As it is seen, with its zoom."""
        assert self.canvas is not None and self.canvas.chart is not None
        return self.canvas.chart.cautioned(OUT_OF_DATE) if self.stale else self.canvas.chart

    def _export_picture(self) -> None:
        self._export("Export Plot", ["png", "svg", "pdf", "csv"], self._for_export())

    def _export_data(self) -> None:
        self._export("Export Plot Data", ["csv"], self._for_export())

    def _export(self, title: str, formats: list[str], chart: Chart) -> None:
        from macom.plots.export import save_chart

        ask_and_save(self, title, chart.style.title or chart.title, formats, partial(save_chart, chart))

    def _copy(self) -> None:
        from macom.plots.export import figure_of, picture

        image = QImage.fromData(picture(figure_of([self._for_export()]), "png"))
        QGuiApplication.clipboard().setImage(image)
