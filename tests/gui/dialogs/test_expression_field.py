"""Reading what is typed, and completing it."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from macom.gui.dialogs.fields.entry import text_of, value_of
from macom.gui.dialogs.fields.expression_field import ExpressionField
from macom.gui.dialogs.times.algebra import total
from macom.gui.editors import edit_element
from macom.modelworld.expressions.evaluation import evaluate
from tests.gui.dialogs import samples
from tests.gui.dialogs.driving import CTRL, press, replace_text, type_into

quick = settings(max_examples=150, deadline=None, derandomize=True)


@pytest.fixture
def field_for(qtbot):
    fields = []  # qtbot holds them only weakly

    def make(scope):
        model = samples.two_classes(parameters={"mean hold": 2})
        qtbot.addWidget(field := ExpressionField(lambda: model, scope))
        fields.append(field)
        field.show()
        return field

    return make


READINGS = {
    "12": 12,
    "1e-3": 0.001,
    "0.5": 0.5,
    " 0,5 ": 0.5,
    "−1,5e2": -150.0,
    "0,125": 0.125,
    "2/3": "2/3",
    "∞": "inf",
    "1e999": "1e999",
    "1,5*(load + 0,25)": "1.5*(load + 0.25)",
    "sqrt(0,5)": "sqrt(0.5)",
    "min(1,5)": "min(1, 5)",
    "min(1,5; 2)": "min(1.5, 2)",
    "wait_cdf(s1,5)": "wait_cdf(s1,5)",
    "wait_cdf(s, 0,5)": "wait_cdf(s, 0.5)",
    "prob_at(s>2,5)": "prob_at(s>2, 5)",
    "`1,5` + 1": "`1,5` + 1",
}


@pytest.mark.parametrize("in_german", [False, True])
def test_typed_values(field_for, request, in_german):
    if in_german:
        request.getfixturevalue("german")
    field = field_for("number")
    for text, value in READINGS.items():
        replace_text(field, text)
        assert repr(field.value()) == repr(value)


def test_a_comma_that_may_group_thousands_is_not_guessed_at(field_for, request):
    replace_text(field := field_for("number"), "1,000")
    assert field.number() is None and field.fault()
    request.getfixturevalue("german")
    assert field.number() == 1


@quick
@given(st.floats(allow_nan=False, allow_infinity=False) | st.integers(-(10**17), 10**17))
def test_a_shown_number_reads_back_exactly(number):
    assert value_of(text_of(number)) == number


@quick
@given(st.text("0123456789,;.()`e -+minax[]"))
def test_reading_twice_is_reading_once(text):
    assert value_of(text_of(value_of(text))) == value_of(text)


TERMS = [
    0.1,
    3,
    1e-12,
    "1/3",
    "a",
    "-a",
    "2*a - b",
    "a/b",
    "-a^2",
    "(-a)^2",
    "a/(b*3)",
    "-(a + b)/7",
    "a^b^2",
]
TERMS += ["min(a, b + 1)", "a if a > b else -b", "`c d`*0.5", "not a", "(a - b)*(a + b)", "a or b", "a/-b"]


@quick
@given(st.lists(st.sampled_from(TERMS), max_size=6))
def test_a_filled_in_diagonal_balances_its_row(terms):
    values = {"a": 1.7, "b": 0.3, "c d": 5}
    expected = -sum(evaluate(term, values) for term in terms)
    assert evaluate(total(terms, -1), values) == pytest.approx(expected, rel=1e-13, abs=1e-14)
    assert total([*terms, total(terms, -1)]) == pytest.approx(0, abs=1e-14)


def offered():
    popup = QApplication.activePopupWidget()
    return [popup.model().index(at, 0).data() for at in range(popup.model().rowCount())] if popup else []


@pytest.mark.parametrize(
    ("scope", "typed", "words"),
    [
        ("number", "2*li", ["lines"]),
        ("number", "sh", []),
        ("number", "1e", []),
        ("number", "load", []),
        ("number", "`me", ["`mean hold`"]),
        ("state", "sh", ["shared"]),
        ("state", "shared[", ["voice]", "data]"]),
        ("measure", "wait_q", ["wait_quantile("]),
        ("measure", "1 - shared[data].p_", ["p_wait", "p_abandon"]),
        ("measure", "calls.cong", ["call_congestion", "time_congestion"]),
        ("measure", "network.l", ["loss"]),
        ("measure", "network[voice].mean_", ["mean_number", "mean_sojourn"]),
        ("measure", "sojourn_sd(net", ["network"]),
        ("measure", "retu", ["return_cdf(", "return_tail(", "return_quantile("]),
        ("measure", "shared.mean_r", ["mean_return"]),
    ],
)
def test_what_is_offered(field_for, scope, typed, words):
    type_into(field_for(scope), typed)
    assert offered() == words


def test_completing_by_keys_and_by_mouse(field_for, qtbot):
    type_into(field := field_for("measure"), "2 * calls.")
    press(Qt.Key.Key_Down, field)
    press(Qt.Key.Key_Tab, field)
    assert field.text() == "2 * calls.call_congestion" and not offered()
    type_into(field, "1 + ")
    press(Qt.Key.Key_Space, field, CTRL)
    popup = QApplication.activePopupWidget()
    qtbot.mouseClick(
        popup.viewport(), Qt.LeftButton, pos=popup.visualRect(popup.model().index(1, 0)).center()
    )
    assert field.text() == "1 + lines"


def test_enter_and_escape_go_to_the_list_before_the_dialog(document):
    dialog = edit_element(document, "trunks")
    for key, text in ((Qt.Key.Key_Escape, "li"), (Qt.Key.Key_Return, "lines")):
        type_into(field := dialog.reveal("size"), "li")
        press(key, field)
        assert dialog.isVisible() and field.text() == text
    press(Qt.Key.Key_Return, field)
    assert document.model.elements["trunks"].size == "lines"
