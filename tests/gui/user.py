"""A user at the main window. Events go to the native window, so grabs, focus and shortcuts apply."""

from pathlib import Path

from PySide6.QtCore import QPoint, QPointF, Qt, QTimer
from PySide6.QtGui import QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDialog, QFileDialog, QLineEdit, QMessageBox

from tests.gui.dialogs.driving import choose, fill, press_ok

LEFT = Qt.MouseButton.LeftButton
NO_KEYS = Qt.KeyboardModifier.NoModifier
CASES = Path(__file__).parent.parent / "cases"


class User:
    """A place is an element's name, a pair of the drawing's coordinates, a widget, or a window position."""

    def __init__(self, window):
        self.window, self.canvas, self.document = window, window.canvas, window.document
        self.scene = window.canvas.drawing
        self.focus()

    @property
    def model(self):
        return self.document.model

    @property
    def steps(self):
        return self.document.undo_stack.index()

    @property
    def ends(self):
        return [(link.from_, link.to) for link in self.model.links]

    def focus(self):
        """There is no window manager to give the focus back after a dialog."""
        QApplication.processEvents()
        self.window.activateWindow()
        assert QTest.qWaitForWindowActive(self.window)

    def start_with(self, model):
        self.document.reset(model)
        self.canvas.zoom_to(1)

    def at(self, place):
        if isinstance(place, QPoint):
            return place
        if isinstance(place, str):
            place = self.scene.elements[place].pos()
        if isinstance(place, tuple | QPointF):
            point = QPointF(*place) if isinstance(place, tuple) else place
            return self.canvas.viewport().mapTo(self.window, self.canvas.mapFromScene(point))
        return place.mapTo(self.window, place.rect().center())

    def port(self, name):
        return self.scene.elements[name].outlet()

    def on_link(self, index, share=0.3):
        return self.scene.link_item(index).point_at(share)

    def tool(self, kind):
        return self.window.element_palette.buttons[kind]

    def move(self, place):
        QTest.mouseMove(self.window.windowHandle(), self.at(place))

    def press(self, place, keys=NO_KEYS, button=LEFT):
        self.move(place)
        QTest.mousePress(self.window.windowHandle(), button, keys, self.at(place))

    def release(self, place, keys=NO_KEYS, button=LEFT):
        QTest.mouseRelease(self.window.windowHandle(), button, keys, self.at(place))

    def click(self, place, keys=NO_KEYS, button=LEFT):
        place = self.at(place)
        self.press(place, keys, button)
        self.release(place, keys, button)

    def double_click(self, place):
        QTest.mouseDClick(self.window.windowHandle(), LEFT, NO_KEYS, self.at(place))

    def pull(self, start, *way, button=LEFT):
        """Press and move, without letting go. Gives the position reached."""
        here, *ahead = [self.at(place) for place in (start, *way)]
        self.press(here, button=button)
        for there in ahead:
            for step in (1, 2, 3):
                self.move(here + (there - here) * (step / 3))
            here = there
        return here

    def drag(self, start, *way, keys=NO_KEYS, button=LEFT):
        self.release(self.pull(start, *way, button=button), keys, button)

    def link(self, origin, target):
        self.drag(self.port(origin), target)

    def key(self, *keys):
        for text in keys:
            combination = QKeySequence(text)[0]
            QTest.keyClick(self._listener(), combination.key(), combination.keyboardModifiers())

    def type(self, text):
        for letter in text:
            QTest.keyClick(self._listener(), letter)

    def _listener(self):
        return (QApplication.activePopupWidget() or self.window).windowHandle()

    def offered(self):
        return [action.iconText() for action in QApplication.activePopupWidget().actions() if action.text()]

    def pick(self, text):
        """Click an entry of the open menu."""
        menu = QApplication.activePopupWidget()
        action = next(each for each in menu.actions() if each.text().replace("&", "").startswith(text))
        assert action.isEnabled(), text

        QTest.mouseClick(menu, LEFT, pos=menu.actionGeometry(action).center())
        if QApplication.activePopupWidget() is menu:  # a submenu opens only after a pause
            QTest.keyClick(menu, Qt.Key.Key_Right)

    def menu(self, title, *entries):
        bar = self.window.menuBar()
        entry = bar.actionGeometry(self.window.menus.by_name[title].menuAction())
        QTest.mouseClick(bar, LEFT, pos=entry.center())
        for text in entries:
            self.pick(text)
        if QApplication.activeModalWidget() is None:
            self.focus()

    def dialog(self):
        dialog = QApplication.activeModalWidget()
        assert isinstance(dialog, QDialog)
        dialog.activateWindow()
        QApplication.processEvents()
        assert QApplication.activeWindow() is dialog
        return dialog

    def set_up(self, name, fields):
        """Double-click an element, fill in its dialog and press OK."""
        self.double_click(name)
        dialog = self.dialog()
        for path, value in fields.items():
            (choose if path == "rule" else fill)(dialog, path, str(value))
        press_ok(dialog)
        self.focus()

    def answer(self, reply):
        """Press a button of the open message, or give the open file dialog a path. Returns what it said."""
        dialog = self.dialog()
        if isinstance(dialog, QFileDialog):
            field = dialog.findChild(QLineEdit, "fileNameEdit")
            field.setText(str(reply))
            QTest.keyClick(field, Qt.Key.Key_Return)
            return dialog.windowTitle()
        assert isinstance(dialog, QMessageBox)
        text = dialog.text()
        QTest.mouseClick(next(b for b in dialog.buttons() if b.text().replace("&", "") == reply), LEFT)
        return text

    def answering(self, command, *replies):
        """Do something that asks questions and waits, and reply to each. Returns what they said."""
        waiting, asked, faults = list(replies), [], []

        def reply():
            if (dialog := QApplication.activeModalWidget()) is not None:
                try:
                    asked.append(self.answer(waiting.pop(0)))
                except Exception as error:
                    faults.append(f"{dialog.windowTitle()}: {error!r}")
                    dialog.reject()

        timer = QTimer(interval=5)
        timer.timeout.connect(reply)
        timer.start()
        try:
            command()
        finally:
            timer.stop()
        while waiting and QApplication.activeModalWidget() is not None:
            reply()
        assert not faults and not waiting, (faults, waiting)
        if self.window.isVisible() and QApplication.activeModalWidget() is None:
            self.focus()
        return asked
