"""What an import has refused or changed stays in Problems until the user has dealt with it."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

import macom
from macom.modelworld.editing import clipboard, edits, renaming
from tests.exchange import jsimg
from tests.gui.user import CASES


@pytest.fixture
def imported(user, tmp_path):
    file = jsimg.File().source("in", jsimg.exponential(2), to=["log"]).passage("log", "LogTunnel", to=["q"])
    file.station("q", jsimg.time("Replayer"), to=["out"]).sink()
    (tmp_path / "theirs.jsimg").write_text(file.text())
    user.answering(lambda: user.key("Ctrl+O"), tmp_path / "theirs.jsimg")
    return user


def listed(user):
    return [(own.severity, own.element) for own in user.document.problems]


def activate(user, row, reply):
    view = user.window.tabs.problems.list
    view.setFocus()
    view.setCurrentRow(row)
    return user.answering(lambda: QTest.keyClick(view, Qt.Key.Key_Return), reply)


def test_a_file_with_what_we_lack_opens_and_is_not_solved_until_it_is_mended(imported, tmp_path):
    user = imported
    assert user.ends == [("in", "log"), ("log", "q"), ("q", "out")]
    assert user.document.path is None and user.document.modified
    assert user.window.files.proposal() == tmp_path / "theirs"
    assert user.window.tabs.problems.isVisible()
    assert listed(user) == [("error", "q"), ("warning", "log")]
    user.answering(lambda: user.key("Ctrl+S"), tmp_path / "mine")
    with pytest.raises(macom.ModelError, match="station 'q': It replays a trace"):
        macom.solve(macom.load(tmp_path / "mine.macom"))

    user.set_up("q", {"servers": "3"})
    assert listed(user)[0] == ("error", "q")
    (shown,) = activate(user, 0, "Mark as Mended")
    assert "trace" in shown and listed(user) == [("warning", "log")]
    assert macom.solve(user.model).value("q.utilisation") == pytest.approx(2 / 3)
    user.document.undo_stack.undo()
    assert listed(user)[0] == ("error", "q")


def test_a_remark_follows_its_element(imported):
    model = renaming.rename_element(imported.model, "q", "desk")
    fragment, rest = clipboard.extract(model, ["desk"]), edits.delete(model, ["desk"])
    assert [own.element for own in rest.remarks] == ["log"]
    twice, _ = clipboard.paste(model, fragment, (0, 99))
    assert [own.element for own in twice.remarks] == ["desk", "log", list(twice.elements)[-1]]


def test_the_file_that_is_opened_next_is_not_unsaved(imported):
    imported.answering(lambda: imported.key("Ctrl+O"), CASES / "core" / "mmck.macom", "Don’t Save")
    assert not imported.document.modified and not imported.window.isWindowModified()
