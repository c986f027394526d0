import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QApplication

from macom import load
from macom.analysis.estimating import estimate
from macom.bundled import bundled
from macom.gui.document import Document
from macom.gui.panels.classes import ClassesPanel
from macom.gui.panels.measures import MeasuresPanel
from macom.gui.panels.parameters import ParametersPanel
from macom.gui.panels.problems import ProblemsPanel
from macom.gui.panels.ranges import scale_around
from macom.gui.panels.size import SizeLabel, in_words
from macom.gui.results.running.live import TOO_LARGE, TRIAL_SECONDS, judge
from macom.modelworld.editing.edits import changed, delete
from macom.modelworld.editing.parameter_types import uses
from macom.modelworld.model import Model, SolverSettings
from tests.gui.dialogs import samples
from tests.gui.dialogs.driving import CTRL, click, press, replace_text, type_into

LEFT = Qt.MouseButton.LeftButton


@pytest.fixture
def document(qapp):
    return Document(samples.model())


@pytest.fixture
def shown(qtbot, document):
    panels = []  # qtbot holds them only weakly

    def show(kind, width=280):
        panels.append(panel := kind(document))
        qtbot.addWidget(panel)
        panel.resize(width, 300)
        with qtbot.waitActive(panel):
            panel.show()
        return panel

    return show


def enter(field, text):
    replace_text(field, text)
    press(Qt.Key.Key_Return, field)


def from_menu(qtbot, row, title):
    click(row.menu_button)
    menu = QApplication.activePopupWidget()
    action = next(action for action in menu.actions() if action.text() == title)
    qtbot.mouseClick(menu, LEFT, pos=menu.actionGeometry(action).center())


def drag(qtbot, slider, shares, after_each=lambda: None):
    points = [QPoint(round(share * (slider.width() - 1)), slider.height() // 2) for share in shares]
    qtbot.mousePress(slider, LEFT, pos=points[0])
    for point in points[1:]:
        qtbot.mouseMove(slider, point)
        after_each()
    qtbot.mouseRelease(slider, LEFT, pos=points[-1])


def test_a_parameter_is_added_named_moved_and_deleted(shown, document, qtbot):
    panel = shown(ParametersPanel)
    click(panel.add_button)
    qtbot.keyClicks(QApplication.focusWidget(), "share")
    press(Qt.Key.Key_Tab, QApplication.focusWidget())
    qtbot.keyClicks(QApplication.focusWidget(), "lines/4")
    qtbot.waitUntil(lambda: document.model.parameters.get("share") == "lines/4")
    row = panel.rows["share"]
    assert row.value_field.remark == "= 2.5" and not row.slider.isVisible()
    from_menu(qtbot, row, "Move Up")
    assert list(document.model.parameters) == ["load", "share", "lines"]
    assert "only earlier parameters" in row.message.text()
    from_menu(qtbot, row, "Delete")
    assert list(panel.rows) == ["load", "lines"]
    document.undo_stack.undo()
    assert panel.rows["share"].value_field.text() == "lines/4"


def test_renaming_rewrites_the_uses_and_refuses_a_taken_name(shown, document):
    row = shown(ParametersPanel).rows["lines"]
    enter(row.name_field, "load")
    assert not document.modified and row.name_field.text() == "lines" and "already" in row.message.text()
    enter(row.name_field, "trunk lines")
    assert document.model.elements["direct"].servers == "`trunk lines`"


@pytest.mark.parametrize("width", [280, 760])
def test_a_drag_changes_the_model_as_it_goes_and_is_one_undo_step(shown, document, qtbot, width):
    row, seen = shown(ParametersPanel, width).rows["lines"], []
    drag(qtbot, row.slider, [0.48, 0.6, 0.73, 0.88], lambda: seen.append(document.model.parameters["lines"]))
    assert 10 < seen[0] < seen[1] < seen[2] < 20 and all(type(value) is int for value in seen)
    assert row.value_field.text() == str(seen[-1])
    drag(qtbot, row.slider, [0.2, 0])
    assert (document.model.parameters["lines"], document.undo_stack.count()) == (1, 2)
    document.undo_stack.setIndex(0)
    assert (row.value_field.text(), row.slider.value()) == ("10", 10)


def test_a_slider_takes_round_steps_and_makes_room_at_its_end(shown, document, qtbot):
    slider = shown(ParametersPanel).rows["load"].slider
    press(Qt.Key.Key_Right, slider)
    assert document.model.parameters["load"] == 8.1
    drag(qtbot, slider, [0.4, 1])
    assert document.model.parameters["load"] == 20
    drag(qtbot, slider, [0.4, 1])
    assert document.model.parameters["load"] == 50


def test_how_parameters_are_used():
    names = ["base", "rounded", "guard", "users", "p", "size", "q"]
    model = samples.model(
        parameters={**dict.fromkeys(names, 1), "derived": "2*base"},
        elements={
            "trunks": {"kind": "pool", "size": "derived + ceil(rounded)"},
            "more": {
                "kind": "source",
                "arrivals": {"type": "poisson", "rate": "("},
                "speed": "load*(users - direct)",
                "batch": {"size": "p", "1": "1 - p"},
            },
        },
        links=[{"from": "route", "to": "direct", "when": "direct < lines - guard", "weight": "1 - q"}],
    )
    found = uses(model)
    assert {name for name in found if found[name] == "count"} == {
        "lines",
        "base",
        "derived",
        "guard",
        "users",
        "size",
    }
    assert {name for name in found if found[name] == "probability"} == {"p", "q"}


@pytest.mark.parametrize("use", ["count", "probability", "real"])
@pytest.mark.parametrize("value", [0, 1e-200, 0.003, 0.5, 1, 2.5, 7, -3, 2000, 123456, 1e12, 1e200])
def test_a_scale_holds_its_value(value, use):
    scale = scale_around(value, use)
    assert scale.value(scale.first) <= value <= scale.value(scale.last) and 10 <= scale.last <= 20_000


def test_shortcuts_see_what_is_typed_and_undo_is_the_documents(shown, document):
    panel, saved = shown(ParametersPanel), []
    save = QAction(panel, shortcut=QKeySequence("Ctrl+S"))
    save.triggered.connect(lambda: saved.append(document.model.parameters["load"]))
    undo = document.undo_stack.createUndoAction(panel)
    undo.setShortcut(QKeySequence.StandardKey.Undo)
    panel.addActions([save, undo])
    replace_text(field := panel.rows["load"].value_field, "9,5")
    press(Qt.Key.Key_S, field, CTRL)
    assert saved == [9.5]
    press(Qt.Key.Key_Z, field, CTRL)
    assert not document.modified and field.text() == "8"


def test_what_was_typed_does_not_reach_the_next_file(shown, document, qtbot):
    replace_text(shown(ParametersPanel).rows["load"].value_field, "99")
    document.reset(samples.model())
    qtbot.wait(400)
    assert not document.modified


@pytest.mark.parametrize("kind", [ParametersPanel, ClassesPanel, MeasuresPanel])
def test_visiting_the_rows_of_an_odd_model_changes_nothing(shown, document, kind):
    document.reset(model := samples.odd_model())
    panel = shown(kind)
    for row in panel.rows.values():
        for field in (row.name_field, row.value_field):
            click(field)
            press(Qt.Key.Key_Return, field)
        assert row.width() <= 280
    assert document.model is model


def test_classes(shown, document, qtbot):
    panel = shown(ClassesPanel)
    for name, priority in (("voice", "2"), ("data", "lines")):
        click(panel.add_button)
        enter(QApplication.focusWidget(), name)
        enter(panel.rows[name].value_field, priority)
    from_menu(qtbot, panel.rows["voice"], "Move Down")
    assert [(name, each.priority) for name, each in document.model.classes.items()] == [
        ("data", "lines"),
        ("voice", 2),
    ]
    assert [row.name_field.remark for row in panel.rows.values()] == ["default", ""]


def test_a_measure_is_completed_and_checked(shown, document):
    panel = shown(MeasuresPanel)
    click(panel.add_button)
    enter(QApplication.focusWidget(), "busy")
    row = panel.rows["busy"]
    enter(row.value_field, "direct")
    assert "mean(direct)" in row.message.text()
    type_into(row.value_field, "blocking + direct.ut")
    press(Qt.Key.Key_Return, row.value_field)
    press(Qt.Key.Key_Return, row.value_field)
    enter(panel.rows["blocking"].name_field, "b")
    assert document.model.measures["busy"] == "b + direct.utilisation" and not row.message.isVisible()


def test_a_problem_is_chosen_by_mouse_and_by_key(shown, document, qtbot):
    panel, chosen = shown(ProblemsPanel), []
    panel.chosen.connect(chosen.append)
    document.apply(delete(document.model, links=[2]), "Delete")
    assert panel.list.item(0).text().startswith("Station 'direct': It has no outgoing link")
    qtbot.mouseClick(panel.list.viewport(), LEFT, pos=panel.list.visualItemRect(panel.list.item(0)).center())
    press(Qt.Key.Key_Down, panel.list)
    assert [problem.element for problem in chosen] == ["direct", "trunks"]
    with qtbot.waitSignal(panel.activated, check_params_cb=lambda problem: problem.element == "trunks"):
        press(Qt.Key.Key_Return, panel.list)
    document.reset(delete(samples.model(), ["trunks"]))
    assert not panel.list.isVisible() and len(chosen) == 2


def test_the_size_is_that_of_the_engine_that_will_be_used(shown, document, qtbot):
    label = shown(SizeLabel)
    for name, text, tip in (
        ("server-farm", "About 8,008 states", "by counting the identical stations"),
        ("many-users", "To be solved by a formula", "by the product form"),
    ):
        document.reset(load(bundled("examples") / f"{name}.macom"))
        qtbot.waitUntil(lambda text=text: label.text() == text)
        assert tip in label.toolTip()
        assert judge(document, switched_on=True) == ("", TRIAL_SECONDS)
    document.reset(changed(document.model, solver=SolverSettings(method="multilevel", max_states=1_000)))
    qtbot.waitUntil(lambda: "too many" in label.text())
    assert judge(document, switched_on=True)[0] == TOO_LARGE


def test_the_size_follows_the_model(shown, document, qtbot):
    label = shown(SizeLabel)
    qtbot.waitUntil(lambda: label.text() == f"About {estimate(document.model).states:.0f} states")
    assert "direct" in label.toolTip()
    for model, text in (
        (changed(document.model, solver=SolverSettings(max_states=10)), "too many"),
        (samples.model(parameters={"lines": "("}), "Size unknown"),
        (
            samples.model(elements={"direct": changed(document.model.elements["direct"], capacity="inf")}),
            "Infinitely",
        ),
    ):
        document.reset(model)
        qtbot.waitUntil(lambda text=text: text in label.text())
    document.reset(Model())
    qtbot.waitUntil(lambda: label.text() == "")


def test_large_counts_in_words():
    words = [in_words(number) for number in (1234, 456_789, 999_999, 3.94e6, 2e10, 3e40)]
    assert words == ["1,234", "457,000", "1 million", "3.94 million", "20 billion", "3e40"]
