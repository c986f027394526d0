"""Nothing is lost."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from macom.bundled import bundled
from macom.gui.files import recovery
from macom.gui.help.gallery import Gallery
from macom.gui.start.application import report_fault
from macom.modelworld.editing import edits
from macom.modelworld.files import model_file
from tests.gui.user import CASES


@pytest.fixture
def saved(user, tmp_path):
    """The path of a file that the user has open."""
    path = Path(shutil.copy(CASES / "core" / "mmck.macom", tmp_path / "mine.macom"))
    user.answering(lambda: user.key("Ctrl+O"), path)
    return path


def retitle(path, title):
    model_file.save(edits.changed(model_file.load(path), title=title), path)


def test_an_unfinished_drawing_saves_and_reopens(user, tmp_path):
    user.key("Alt+1", "Alt+3", "Alt+7")
    user.type("half a thought")
    assert user.window.isWindowModified()
    user.answering(lambda: user.key("Ctrl+S"), tmp_path / "load 0.8")
    drawn = user.model
    assert drawn.notes[0].text == "half a thought"
    assert user.document.problems[0].severity == "error"
    assert not user.window.isWindowModified()
    user.key("Ctrl+N")
    assert not user.model.elements
    user.menu("File", "Open Recent", "1  load 0.8.macom")
    assert user.model == drawn


@pytest.mark.parametrize("keys", ["Ctrl+N", "Ctrl+Q"])
@pytest.mark.parametrize("reply", ["Save", "Don’t Save", "Cancel"])
def test_unsaved_work_is_asked_about(user, saved, keys, reply):
    user.key("Alt+4")
    (question,) = user.answering(lambda: user.key(keys), reply)
    assert "mine" in question
    assert ("pool1" in model_file.load(saved).elements) is (reply == "Save")
    assert (user.window.isVisible() and "pool1" in user.model.elements) is (reply == "Cancel")


def test_a_failed_save_keeps_the_window_open_and_the_file_whole(user, saved, monkeypatch):
    def full(_descriptor):
        raise OSError(28, "No space left on device")

    before = saved.read_bytes()
    user.key("Alt+4")
    monkeypatch.setattr(os, "fsync", full)
    _, message = user.answering(lambda: user.key("Ctrl+Q"), "Save", "OK")
    assert "disk is full" in message
    assert user.window.isVisible() and user.document.modified
    assert saved.read_bytes() == before
    assert not user.window.files.recovery.write()
    assert "save often" in user.window.banner.label.text()


def test_a_bad_file_leaves_the_work_alone(user, tmp_path):
    (tmp_path / "bad.macom").write_text('{"macom": 1, "elements": {"<b>": {"kind": "staton"}}, "links": []}')
    user.key("Alt+2")
    *_, message = user.answering(lambda: user.key("Ctrl+O"), tmp_path / "bad.macom", "Don’t Save", "OK")
    assert "station" in message and "&lt;b&gt;" in message
    assert "station1" in user.model.elements and user.document.modified


def test_a_fault_of_the_editor_is_shown_once_and_work_goes_on(user, capsys):
    user.key("Alt+2")
    for _ in range(3):
        report_fault(user.window, KeyError, KeyError("oops"), None)
    QApplication.processEvents()
    (message,) = user.answering(lambda: None, "OK")
    assert "oops" in message and "oops" in capsys.readouterr().err
    user.key("Alt+5")
    assert list(user.model.elements) == ["station1", "sink1"]


def test_a_change_on_disk_is_noticed_and_reloading_can_be_undone(user, saved, qtbot):
    user.key("Alt+4")
    retitle(saved, "Theirs")
    qtbot.waitUntil(user.window.banner.isVisible)
    qtbot.wait(1)
    user.click(user.window.banner.buttons["Reload"])
    assert user.model.title == "Theirs" and not user.document.modified
    user.key("Ctrl+Z")
    assert "pool1" in user.model.elements and user.document.modified


def test_saving_over_a_changed_file_asks_first(user, saved):
    user.key("Alt+4")
    retitle(saved, "Theirs")
    user.answering(lambda: user.key("Ctrl+S"), "Cancel")
    assert model_file.load(saved).title == "Theirs"
    user.answering(lambda: user.key("Ctrl+S"), "Overwrite")
    assert model_file.load(saved) == user.model
    user.window.files.look_at_disk()
    assert not user.window.banner.isVisible()


def test_a_deleted_file_makes_the_work_unsaved(user, saved):
    saved.unlink()
    user.window.files.look_at_disk()
    assert user.document.modified and "deleted" in user.window.banner.label.text()
    user.key("Ctrl+S")
    assert model_file.load(saved) == user.model


def test_the_gallery_greets_once_and_an_example_is_opened_as_a_copy(user, tmp_path):
    user.window.start()
    gallery = user.dialog()
    assert gallery.cards.count() == len(list(bundled("examples").glob("*.macom")))
    QTest.keyClick(gallery.cards, Qt.Key.Key_Right)
    title = gallery.cards.currentItem().text()
    QTest.keyClick(gallery.cards, Qt.Key.Key_Return)
    user.focus()
    assert user.model.title == title
    assert user.document.path is None and not user.document.modified
    assert user.answering(lambda: user.key("Ctrl+S"), tmp_path / "copy") == ["Save As"]
    assert model_file.load(tmp_path / "copy.macom").title == title
    user.window.start()
    assert not any(each.isVisible() for each in user.window.findChildren(Gallery))


def test_the_window_layout_is_remembered(user, open_window):
    user.menu("View", "Panels", "Model")
    user.menu("Arrange", "Snap to Grid")
    user.key("Ctrl+Q")
    later = open_window()
    assert not later.window.model_dock.isVisible() and not later.canvas.snaps
    later.menu("View", "Reset the Window")
    assert later.window.model_dock.isVisible()


_DOOMED_EDITOR = """
import sys
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication
from macom.gui.launch import launch
from macom.gui.settings import settings
from macom.gui.window import MainWindow
from macom.gui.worker.client import Worker
from tests.gui.user import User

def work():
    window = next(each for each in QApplication.topLevelWidgets() if isinstance(each, MainWindow))
    User(window).key("Alt+4", "Alt+3")

Worker.start = lambda self: None
application = QApplication([])
settings().setValue("started", True)
QTimer.singleShot(0, lambda: QTimer.singleShot(0, work))
sys.exit(launch(*sys.argv[1:]))
"""


@pytest.mark.parametrize("titled", [False, True])
def test_work_is_recovered_after_the_editor_is_killed(user, qtbot, tmp_path, editor_home, titled):
    path = Path(shutil.copy(CASES / "core" / "mmck.macom", tmp_path / "mine.macom"))
    command = [sys.executable, "-c", _DOOMED_EDITOR, *[str(path)] * titled]
    with subprocess.Popen(command, cwd=CASES.parent.parent) as editor:
        try:
            copies = editor_home / "recovery"
            qtbot.waitUntil(
                lambda: any("conex1" in c.read_text() for c in copies.glob("*.macom")), timeout=30_000
            )
            assert recovery.orphans() == []
        finally:
            editor.kill()
    user.answering(user.window.files.offer_recovery, "Later")
    (question,) = user.answering(user.window.start, "Recover")
    assert ("mine" if titled else "Untitled") in question
    assert {"pool1", "conex1"} <= user.model.elements.keys()
    assert user.document.modified and user.document.path == (path if titled else None)
    assert list(copies.glob("*.macom")) == [user.window.files.recovery.copy]
    user.answering(lambda: user.key("Ctrl+S"), *[tmp_path / "new.macom"] * (not titled))
    assert model_file.load(user.document.path) == user.model
    assert list(copies.iterdir()) == []


def test_without_a_display_the_editor_says_so_and_does_not_abort():
    hidden = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    environment = {name: value for name, value in os.environ.items() if name not in hidden}
    code = "import sys; from macom.gui.launch import launch; sys.exit(launch())"
    if sys.platform != "linux":
        pytest.skip("Other systems always have a display.")
    run = subprocess.run(
        [sys.executable, "-c", code], env=environment, capture_output=True, text=True, timeout=60
    )
    assert run.returncode == 2 and "display" in run.stderr
