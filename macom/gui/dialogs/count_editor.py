"""The editor of a count that may be left to chance: the size of a batch, or a fork's tasks."""

from typing import Any, NamedTuple

from macom.gui.dialogs.fields.draft import ModelDraft
from macom.gui.dialogs.fields.entry import text_of, value_of
from macom.gui.dialogs.fields.form import DialogForm
from macom.gui.dialogs.times.algebra import total
from macom.gui.dialogs.times.sheet import Sheet, SheetBlock
from macom.gui.dialogs.times.sheet_editor import SheetEditor
from macom.modelworld.base import Value
from macom.modelworld.limits import MAX_BATCH, MAX_TASKS

Count = Value | dict[str, Value]


class Counted(NamedTuple):
    """The field's path, the greatest count, and the words of the editor."""

    path: str
    most: int
    title: str
    tip: str
    fixed: str
    random: str
    field: str
    noun: str
    meaning: str


BATCH = Counted(
    path="batch",
    most=MAX_BATCH,
    title="Batches",
    tip="Each arrival can bring several customers, who are routed one after another.",
    fixed="All of one size",
    random="Of random size",
    field="Batch size",
    noun="size",
    meaning="the number of customers who arrive together",
)
TASKS = Counted(
    path="tasks",
    most=MAX_TASKS,
    title="Tasks",
    tip="A fork sends so many tasks of each customer down a link that is open.",
    fixed="A fixed number",
    random="A random number",
    field="Tasks on a link",
    noun="count",
    meaning="the number of tasks that go down a link",
)
BRANCHES = Counted(
    path="branches",
    most=MAX_TASKS,
    title="Branches",
    tip="A fork can use only so many of its open links for each customer, drawn at random.",
    fixed="A fixed number",
    random="A random number",
    field="Links used",
    noun="count",
    meaning="the number of open links that get tasks, drawn at random",
)


class CountEditor(DialogForm):
    """One count, or a table of counts with their probabilities. With `blank`, an empty field is None."""

    def __init__(self, draft: ModelDraft, what: Counted, given: Count | None, blank: str = "") -> None:
        super().__init__(draft)
        self._given, self._path, prefix = given, what.path, f"{what.path}."
        kinds = {False: (what.fixed, ""), True: (what.random, "")}
        self._random = self.choice(what.path, what.title, kinds, isinstance(given, dict), what.tip)
        fixed, usual = DialogForm(draft, prefix), None if blank else 1
        size, tip = usual if isinstance(given, dict) else given, f"{what.meaning.capitalize()}."
        self._size = fixed.expression("size", what.field, size, tip, default=usual, blank=blank)
        shares = given if isinstance(given, dict) else {"1": 0.5, "2": 0.5}
        columns = {"sizes": [value_of(size) for size in shares], "probabilities": list(shares.values())}
        noun, chance = (
            what.noun.capitalize(),
            f"Probability: the chance of each {what.noun}; they add up to 1.",
        )
        blocks = (
            SheetBlock("sizes", noun, f"{noun}: {what.meaning}.", 1),
            SheetBlock("probabilities", "Probability", chance),
        )
        self._sheet = Sheet(blocks, columns, most=what.most)
        self._first = self._sheet.values() if isinstance(given, dict) else None
        self._pages = fixed, SheetEditor(draft, prefix, self._sheet, [list(columns)], f"{noun}s")
        for page in self._pages:
            self.wide(page)
        self._random.currentIndexChanged.connect(self._show_page)
        self._show_page()

    def _show_page(self) -> None:
        for random, page in enumerate(self._pages):
            page.setHidden(random != self._random.value())
            page.setEnabled(random == self._random.value())
        # The model's check speaks of the count as a whole: let it speak at the page in view.
        slots, path = self.draft.slots, self._path
        slots[path] = slots[f"{path}.sizes" if self._random.value() else f"{path}.size"]
        self.register(f"{path}.kind", self._random, slots[path].message)

    def value(self) -> Any:
        if not self._random.value():
            return self._size.optional_value()
        columns = self._sheet.values()
        if columns == self._first:
            return self._given
        shares: dict[str, Value] = {}
        for size, share in zip(map(text_of, columns["sizes"]), columns["probabilities"], strict=True):
            shares[size] = total([shares[size], share]) if size in shares else share
        return shares
