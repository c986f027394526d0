"""What holds for every dialog."""

import subprocess
import sys
from pathlib import Path

import pytest
from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QTextDocumentFragment
from PySide6.QtWidgets import (
    QApplication,
    QCheckBox,
    QComboBox,
    QLabel,
    QLineEdit,
    QSpinBox,
    QTableView,
    QWidget,
)

from macom.analysis.settings import ALL_METHODS
from macom.gui.dialogs.times import shapes
from macom.gui.editors import edit_element, edit_link, edit_model_properties, edit_solver_settings
from macom.modelworld.editing.edits import changed, delete, placed
from macom.modelworld.files.model_file import load
from macom.modelworld.model import SolverSettings
from tests.gui.dialogs import samples
from tests.gui.dialogs.driving import activate, choose, click, fill, paste, press, press_ok, said

CASES = sorted((Path(__file__).parents[2] / "cases").glob("*/*.macom"))


def every_dialog(document):
    for name in document.model.elements:
        yield edit_element(document, name)
    for index in range(len(document.model.links)):
        yield edit_link(document, index)
    yield edit_solver_settings(document)
    yield edit_model_properties(document)


def assert_ok_changes_nothing(document, model):
    document.reset(model)
    for dialog in every_dialog(document):
        # Unlike ==, this minds the order of keys, and tells 1 from 1.0.
        assert repr(dialog.compose(model)) == repr(model), dialog.windowTitle()
        press_ok(dialog)
        assert not dialog.isVisible()
        assert document.model is model
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_ok_changes_nothing_in_a_real_model(document, path):
    assert_ok_changes_nothing(document, load(path))


def test_ok_changes_nothing_in_an_odd_model(document):
    assert_ok_changes_nothing(document, samples.odd_model())


def test_an_edit_of_one_field_leaves_the_odd_others(document):
    document.reset(before := samples.odd_model())
    dialog = edit_element(document, samples.MARKUP)
    fill(dialog, "servers", "3")
    press_ok(dialog)
    expected = changed(before.elements[samples.MARKUP], servers=3)
    assert repr(document.model) == repr(
        changed(before, elements={**before.elements, samples.MARKUP: expected})
    )


def test_every_field_of_the_file_format_has_a_place(document):
    document.reset(samples.two_classes())
    model = document.model
    parts = [(edit_element(document, name), element) for name, element in model.elements.items()]
    for dialog, part in [
        *parts,
        (edit_link(document, 3), model.links[3]),
        (edit_solver_settings(document), model.solver),
    ]:
        assert set(part.model_dump()) - {"kind", "at", "via", "tasks"} <= set(dialog.draft.slots)


def test_every_field_has_a_tooltip(document):
    document.reset(samples.two_classes())

    def without_tip(dialog):
        kinds = (QLineEdit, QComboBox, QSpinBox, QCheckBox, QTableView)
        fields = [widget for widget in dialog.findChildren(QWidget) if isinstance(widget, kinds)]
        return [field for field in fields if not (field.toolTip() or field.parentWidget().toolTip())]

    assert [dialog.windowTitle() for dialog in every_dialog(document) if without_tip(dialog)] == []
    dialog = edit_element(document, "calls")
    for shape in shapes.SHAPES:
        choose(dialog, "arrivals", shape)
        assert without_tip(dialog) == []


def test_names_stay_text(document):
    document.reset(samples.odd_model())
    dialog = edit_element(document, samples.MARKUP)
    labels = [label for label in dialog.findChildren(QLabel) if "<b>" in label.text()]
    assert labels and all(label.textFormat() == Qt.TextFormat.PlainText for label in labels)
    assert QTextDocumentFragment.fromHtml(dialog.reveal("links.2").toolTip()).toPlainText() == samples.MARKUP
    assert dialog.windowHandle().title() == f"Station '{samples.MARKUP}'"
    assert "a&&b" in dialog.reveal("classes").tabText(1)


def test_dialogs_fit_a_small_screen(document, qtbot):
    document.reset(samples.odd_model())
    dialogs = [edit_element(document, name) for name in (samples.MARKUP, "route", "n" * 40_000, "calls")]
    choose(dialogs[-1], "arrivals", "map")
    paste(dialogs[-1], "arrivals.D0", 0, 0, ("1\t" * 39 + "1\n") * 40)
    qtbot.wait(30)
    for dialog in dialogs:
        assert dialog.minimumSizeHint().width() < 800 and dialog.minimumSizeHint().height() < 400
        assert (
            dialog.screen()
            .availableGeometry()
            .contains(dialog.screen().availableGeometry().topLeft() + dialog.rect().bottomRight())
        )


def test_tab_walks_through_the_fields_to_ok(document):
    dialog = edit_element(document, "shared")
    choose(dialog, "service", "erlang")
    paths = [
        "servers",
        "capacity",
        "discipline",
        "bulk.least",
        "bulk.most",
        "service",
        "service.mean",
        "service.phases",
    ]
    activate(dialog)
    dialog.reveal("name")
    for expected in [dialog.tabs.tabBar(), *(dialog.draft.slots[path].widget for path in paths)]:
        press(Qt.Key.Key_Tab, dialog.focusWidget())
        assert dialog.focusWidget() is expected
    press(Qt.Key.Key_Tab, dialog.focusWidget())
    assert dialog.focusWidget() in dialog.buttons.buttons()


def test_enter_is_one_undo_step_and_escape_none(document):
    before = document.model
    for key in (Qt.Key.Key_Escape, Qt.Key.Key_Return):
        assert document.model is before
        dialog = edit_element(document, "shared")
        fill(dialog, "name", "spare group")
        fill(dialog, "servers", "2")
        press(key, fill(dialog, "capacity", "3"))
        assert not dialog.isVisible()
    assert document.model.elements["spare group"].capacity == 3
    assert document.model.links[3].when == "`spare group` < 5"
    document.undo_stack.undo()
    assert document.model is before


@pytest.mark.parametrize(("name", "complaint"), [("direct", "already the name"), ("  ", "empty")])
def test_a_name_that_cannot_be_keeps_the_dialog_open(document, name, complaint):
    dialog = edit_element(document, "shared")
    fill(dialog, "name", name)
    press_ok(dialog)
    assert dialog.isVisible() and complaint in said(dialog, "name")
    assert not document.modified


def test_changes_made_while_a_dialog_is_open_are_not_overwritten(document):
    dialog = edit_element(document, "trunks")
    fill(dialog, "size", "7")
    document.apply(placed(changed(document.model, title="New"), {"trunks": (5.0, 5.0)}), "Elsewhere")
    press_ok(dialog)
    pool = document.model.elements["trunks"]
    assert (document.model.title, pool.at, pool.size) == ("New", (5, 5), 7)

    dialog = edit_link(document, 1)
    document.apply(after := delete(document.model, links=[0]), "Elsewhere")
    press_ok(dialog)
    assert document.model is after and "has changed" in dialog.footer.text()


def test_solver_settings(document, german):
    dialog = edit_solver_settings(document)
    assert set(ALL_METHODS) == set(dialog.reveal("method").values)
    assert not dialog.reveal("omega").isEnabled()
    choose(dialog, "method", "sor")
    for path, text in {
        "omega": "2",
        "tolerance": "1e-10",
        "max_states": "2,5e6",
        "max_iterations": "500",
    }.items():
        fill(dialog, path, text)
    press_ok(dialog)
    assert dialog.isVisible() and "below 2" in said(dialog, "omega")
    fill(dialog, "omega", "1,25")
    press_ok(dialog)
    expected = SolverSettings(
        method="sor", omega=1.25, tolerance=1e-10, max_states=2_500_000, max_iterations=500
    )
    assert repr(document.model.solver) == repr(expected)

    dialog = edit_solver_settings(document)
    click(dialog.defaults_button)
    press_ok(dialog)
    assert document.model.solver == SolverSettings()


def test_title_and_description(document, qtbot):
    dialog = edit_model_properties(document)
    fill(dialog, "title", "Zürich <trunks>")
    qtbot.keyClicks(box := dialog.reveal("description"), "one")
    press(Qt.Key.Key_Return, box)
    qtbot.keyClicks(box, "two")
    press_ok(dialog)
    assert (document.model.title, document.model.description) == ("Zürich <trunks>", "one\ntwo")


def test_the_dialogs_and_panels_load_no_kernel():
    code = (
        "import sys, macom.gui.editors, macom.gui.panels.parameters, macom.gui.panels.size;"
        "import macom.analysis.estimating;"
        "sys.exit('numba' in sys.modules or 'macom.runtime.kernels' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], timeout=60).returncode == 0
