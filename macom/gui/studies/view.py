"""What a study has found: a plot with its choices, and the table below."""

import copy
from functools import partial

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QCheckBox, QComboBox, QHBoxLayout, QSplitter, QVBoxLayout, QWidget

from macom.analysis.studies.elasticities import Sensitivity
from macom.analysis.studies.findings import Findings
from macom.analysis.studies.preparing import measure_name
from macom.analysis.studies.sweeps import Sweep
from macom.exchange.spreadsheet import write_csv
from macom.gui.dialogs.fields.labels import shortened
from macom.gui.results.actions import action, ask_and_save
from macom.gui.results.chart_view import OUT_OF_DATE, ChartView
from macom.gui.results.tabulating.table_view import TableView
from macom.gui.studies.table import study_table
from macom.modelworld.editing.edits import changed
from macom.modelworld.expressions.syntax import quoted
from macom.modelworld.studies import Study, SweepStudy, title_of
from macom.plots.charts import HeatMap
from macom.plots.saved_style import study_plots_with
from macom.plots.subjects.studies import can_be_map, plot_choices, study_chart

_MOST_FIGURES = 500


class FindingsView(QWidget):
    """`restyled` has the fields of a study that the user's choice of plot, or of its style, changes."""

    restyled = Signal(object)

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.findings: Findings | None = None
        self._study: Study | None = None
        self._stale = False
        self._choices: list[list[str]] = []
        self._look: dict[str, object] = {}
        self.measure_box = QComboBox(maxVisibleItems=20)
        self.measure_box.setAccessibleName("What to plot")
        self.measure_box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.measure_box.setMinimumContentsLength(6)
        self.log_box, self.map_box = QCheckBox("Log"), QCheckBox("Heat map")
        self.chart_view, self.table_view = ChartView(), TableView()
        self.table_action = action(
            self, "Export &Table…", "Save the study's table as CSV", self._export_table
        )
        self.chart_view.addAction(self.table_action)
        self.table_view.addAction(self.table_action)
        self.export_button = self.chart_view.export_button()
        self.style_button = self.chart_view.style_button()
        self._lay_out()
        self.measure_box.activated.connect(self._choose_measure)
        self.log_box.clicked.connect(lambda on: self._restyle(log=on))
        self.map_box.clicked.connect(lambda on: self._restyle(heat_map=on))

    def _lay_out(self) -> None:
        bar, self._second_bar = QHBoxLayout(), QHBoxLayout()
        bar.setContentsMargins(6, 0, 6, 0)
        bar.addWidget(self.measure_box, 1)
        self._bar = bar
        self._second_bar.setContentsMargins(6, 0, 6, 0)
        self._second_bar.addStretch()
        self._place_boxes(wide=False)
        bar.addStretch()
        bar.addWidget(self.style_button)
        bar.addWidget(self.export_button)
        splitter = QSplitter(Qt.Orientation.Vertical, handleWidth=8)
        splitter.addWidget(self.chart_view)
        splitter.addWidget(self.table_view)
        splitter.setSizes([6500, 3500])
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(4)
        layout.addLayout(bar)
        layout.addLayout(self._second_bar)
        layout.addWidget(splitter, 1)

    def _place_boxes(self, wide: bool) -> None:
        """A narrow panel has the tick boxes in a row of their own."""
        row = self._bar if wide else self._second_bar
        for at, box in enumerate((self.log_box, self.map_box), wide):
            if row.indexOf(box) < 0:
                (self._second_bar if wide else self._bar).removeWidget(box)
                row.insertWidget(at, box)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._place_boxes(self.width() >= 60 * self.fontMetrics().horizontalAdvance("0"))

    def minimumSizeHint(self) -> QSize:
        return QSize(32 * self.fontMetrics().horizontalAdvance("0"), super().minimumSizeHint().height())

    def clear(self) -> None:
        self.findings = None
        self.chart_view.show_message("")

    def show_findings(self, findings: Findings, study: Study, stale: bool, time_unit: str = "") -> None:
        if isinstance(study, SweepStudy):
            self._look = {"plot": study.plot, "log": study.log, "heat_map": study.heat_map}
        elif self._study is None or changed(study, plots=self._study.plots) != self._study:
            self._look = {}
        # The study may have been given another title or style since it was run.
        self.findings, self._study, self._stale = copy.copy(findings), study, stale
        self.findings.title, self.findings.study = title_of(study), changed(findings.study, plots=study.plots)
        self.findings.model = changed(findings.model, time_unit=time_unit)
        self.table_view.show_table(study_table(self.findings))
        self.table_view.set_stale(stale)
        self.table_view.remarks = [OUT_OF_DATE] * stale + [findings.simulation_note()] * (not findings.exact)
        self._draw()
        self.table_action.setEnabled(bool(findings.points))

    def _offer(self, findings: Findings) -> list[str]:
        """Fill the list of what can be plotted, and give what is chosen."""
        choices = plot_choices(findings)
        solved = next((point for point in findings.points if not point.cause), None)
        figures = list(solved.figures)[:_MOST_FIGURES] if solved and choices else []
        choices += [[name] for name in figures if [name] not in choices]
        if choices != self._choices:
            self._choices = choices
            self.measure_box.clear()
            self.measure_box.addItems([shortened(", ".join(names), 70) for names in choices])
        wanted = [measure_name(findings.model, str(self._look.get("plot") or ""))]
        at = choices.index(wanted) if wanted in choices else 0
        if self.measure_box.currentIndex() != at:
            self.measure_box.setCurrentIndex(at)
        return choices[at] if choices else []

    def _draw(self) -> None:
        findings = self.findings
        assert findings is not None
        names, ranked = self._offer(findings), isinstance(findings, Sensitivity)
        self.measure_box.setVisible(not ranked)
        self.log_box.setVisible(not ranked)
        self.map_box.setVisible(isinstance(findings, Sweep) and can_be_map(findings))
        if not findings.points or not (names or ranked):
            self.chart_view.show_message("")
            return
        log, as_map = (
            None if (on := self._look.get(key)) is None else bool(on) for key in ("log", "heat_map")
        )
        chart = study_chart(findings, names, log, as_map)
        self.log_box.setChecked(chart.log)
        self.map_box.setChecked(isinstance(chart, HeatMap))
        plots = partial(study_plots_with, findings.model, findings.study, names, chart)
        self.chart_view.show_chart(chart, lambda style: self.restyled.emit({"plots": plots(style)}))
        self.chart_view.set_stale(self._stale)

    def _choose_measure(self, at: int) -> None:
        assert self.findings is not None
        name, *others = self._choices[at]
        # It is saved as an expression, so that it follows when a measure or an element is renamed.
        is_expression = self.findings.model.measures.get(name, name) == name
        self._restyle(plot=None if others else name if is_expression else quoted(name), log=None)

    def _restyle(self, **fields: object) -> None:
        self._look |= fields
        self._draw()
        if isinstance(self._study, SweepStudy):
            self.restyled.emit(fields)

    def _export_table(self) -> None:
        assert self.findings is not None
        rows = self.findings.plain_table()
        if self._stale:
            rows = [[*row, OUT_OF_DATE if at else "notes"] for at, row in enumerate(rows)]
        ask_and_save(self, "Export Table", self.findings.title, ["csv"], partial(write_csv, rows=rows))
