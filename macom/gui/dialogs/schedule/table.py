"""The schedule as a small spreadsheet: a row for each interval."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from PySide6.QtCore import QAbstractTableModel, QModelIndex, Qt

from macom.gui.dialogs.fields.draft import ModelDraft
from macom.gui.dialogs.fields.entry import text_of, value_of
from macom.gui.dialogs.fields.expression_field import vocabulary_of
from macom.gui.dialogs.fields.labels import plain_tip, severity_colour
from macom.gui.dialogs.times.sheet_editor import Index, Role
from macom.modelworld.base import Value
from macom.modelworld.editing.edits import changed
from macom.modelworld.editing.schedules import durations_of, resized
from macom.modelworld.expressions.evaluation import evaluate, positive
from macom.modelworld.limits import MAX_INTERVALS
from macom.modelworld.model import Schedule
from macom.modelworld.problems import FieldError

LABEL, LENGTH, FIRST_VALUE = range(3)
_ROOT = QModelIndex()
_TIPS = (
    "What tables and plots call the interval, such as 08:30. It may be empty.",
    "How long the interval lasts, in the model's unit of time.",
    "Write this name in a Poisson rate, a number of servers, a speed or a condition. Double-click to "
    "rename it.",
)


class Version(NamedTuple):
    """`origins` has, for the values that the model has already, their names there."""

    schedule: Schedule
    origins: Mapping[str, str]


class ScheduleCells(QAbstractTableModel):
    """Keeps every version, so that an edit can be taken back before OK."""

    def __init__(self, draft: ModelDraft, schedule: Schedule) -> None:
        super().__init__(draft)
        self._draft, self._at = draft, 0
        longest = max(schedule.intervals, *map(len, schedule.values.values()), 1)
        self._versions = [Version(resized(schedule, longest), {name: name for name in schedule.values})]

    @property
    def version(self) -> Version:
        return self._versions[self._at]

    @property
    def schedule(self) -> Schedule:
        return self.version.schedule

    @property
    def is_edited(self) -> bool:
        return self._at > 0

    def name_at(self, column: int) -> str | None:
        return list(self.schedule.values)[column - FIRST_VALUE] if column >= FIRST_VALUE else None

    def show(self, schedule: Schedule, origins: Mapping[str, str] | None = None) -> None:
        if schedule != self.schedule or list(schedule.values) != list(self.schedule.values):
            kept = self.version.origins if origins is None else origins
            new = Version(schedule, {name: old for name, old in kept.items() if name in schedule.values})
            self._versions[self._at + 1 :] = [new]
            self.step(1)

    def step(self, by: int) -> None:
        """To an earlier or a later version."""
        if not 0 <= (at := self._at + by) < len(self._versions):
            return
        old, new = self.schedule, self._versions[at].schedule
        reshaped = (old.intervals, list(old.values)) != (new.intervals, list(new.values))
        if reshaped:
            self.beginResetModel()
        self._at = at
        if reshaped:
            self.endResetModel()
        self.dataChanged.emit(self.index(0, 0), self.index(self.rowCount() - 1, self.columnCount() - 1))
        self._draft.touch()

    def put(self, entries: Mapping[tuple[int, int], Value]) -> None:
        """Set cells by row and column. Rows are added as needed."""
        count = min(max(self.rowCount(), *(row + 1 for row, _ in entries), 1), MAX_INTERVALS)
        own = resized(self.schedule, count)
        columns: list[list[Any]] = [own.labels or [""] * count, durations_of(own), *own.values.values()]
        for (row, column), value in entries.items():
            if row < count and column < len(columns):
                columns[column][row] = text_of(value) if column == LABEL else 0 if value == "" else value
        values = dict(zip(own.values, columns[FIRST_VALUE:], strict=True))
        labels = columns[LABEL] if any(columns[LABEL]) else []
        self.show(changed(own, labels=labels, durations=columns[LENGTH], values=values))

    def value(self, row: int, column: int) -> Value:
        own = self.schedule
        if column == LABEL:
            return own.labels[row] if own.labels else ""
        return durations_of(own)[row] if column == LENGTH else own.values[self.name_at(column) or ""][row]

    def _fault(self, row: int, column: int) -> str:
        try:
            if column != LABEL:
                rule = positive if column == LENGTH else evaluate
                rule(self.value(row, column), vocabulary_of(self._draft.model()).parameters)
        except FieldError as error:
            return str(error)
        return ""

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else self.schedule.intervals

    def columnCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else FIRST_VALUE + len(self.schedule.values)

    def flags(self, index: Index) -> Qt.ItemFlag:
        return Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable | Qt.ItemFlag.ItemIsEditable

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> Any:
        if orientation == Qt.Orientation.Vertical or section >= self.columnCount():
            return super().headerData(section, orientation, role)
        if role == Role.DisplayRole:
            return ("Label", "Length", self.name_at(section))[min(section, FIRST_VALUE)]
        return plain_tip(_TIPS[min(section, FIRST_VALUE)]) if role == Role.ToolTipRole else None

    def data(self, index: Index, role: int = Role.DisplayRole) -> Any:
        cell = index.row(), index.column()
        if role in (Role.DisplayRole, Role.EditRole):
            return text_of(self.value(*cell))
        if role == Role.TextAlignmentRole:
            return Qt.AlignmentFlag.AlignCenter
        if role in (Role.ForegroundRole, Role.ToolTipRole) and (fault := self._fault(*cell)):
            return severity_colour("error") if role == Role.ForegroundRole else plain_tip(fault)
        return None

    def setData(self, index: Index, text: Any, role: int = Role.EditRole) -> bool:
        if text != self.data(index):
            self.put({(index.row(), index.column()): text if index.column() == LABEL else value_of(text)})
        return True
