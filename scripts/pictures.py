"""Retake the pictures in docs/images by working through the tutorial with mouse and keys.

    python -m scripts.pictures

It needs no display, and leaves the user's settings alone.
"""

import json
import os
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from PySide6.QtCore import QEvent, QPoint, QRect, Qt
from PySide6.QtWidgets import QAbstractButton, QApplication

import macom
from macom.bundled import bundled
from macom.gui import theme
from macom.gui.window import MainWindow
from tests.gui.dialogs.driving import CTRL, choose, click, press, press_ok
from tests.gui.user import User

IMAGES = bundled("docs") / "images"


def settle(user: User) -> None:
    """Wait until results and plot are those of the model."""
    session, plots = user.window.session, user.window.results.plots
    calm = time.monotonic()
    while time.monotonic() - calm < 0.6:
        if session.busy or (session.result is not None and not plots.up_to_date):
            calm = time.monotonic()
        QApplication.processEvents()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        time.sleep(0.02)
    if session.failure:
        sys.exit(session.failure)


def shoot(user: User, name: str, widget=None, area: QRect | None = None) -> None:
    settle(user)
    widget = widget or user.window
    widget.grab(area or widget.rect()).save(str(IMAGES / f"{name}.png"), "png", 0)


def shoot_drawing(user: User, name: str) -> None:
    settle(user)
    area = user.canvas.mapFromScene(user.scene.extent()).boundingRect().adjusted(-30, -24, 30, 20)
    shoot(user, name, user.canvas.viewport(), area)


def look_away(user: User) -> None:
    corner = user.canvas.visible_area().topLeft()
    user.click((corner.x() + 6, corner.y() + 6))


def tutorial(user: User) -> None:
    for kind, x in (("source", -240), ("station", 0), ("sink", 240)):
        user.drag(user.tool(kind), (x, -60))
    user.link("source1", "station1")
    look_away(user)
    user.pull(user.port("station1"), (170, -50))
    shoot_drawing(user, "tutorial-link")
    user.release("sink1")

    user.set_up("source1", {"name": "calls", "arrivals.rate": 10})
    user.set_up("station1", {"name": "direct", "servers": 12, "capacity": 12})
    user.double_click("direct")
    shoot(user, "tutorial-dialog", user.dialog())
    user.dialog().reject()
    user.focus()
    look_away(user)
    shoot_drawing(user, "tutorial-solved")

    user.drag(user.tool("conex"), (-140, -60))
    user.set_up("conex1", {"rule": "overflow"})
    user.drag(user.port("conex1"), (-50, 100))
    user.pick("Station")
    user.focus()
    user.set_up("station1", {"name": "spare", "servers": 4, "capacity": 4})
    user.link("spare", "sink1")
    user.key("Ctrl+L")
    look_away(user)
    user.key("Ctrl+1")
    shoot_drawing(user, "tutorial-overflow")

    user.click(user.window.results.pin_button)
    user.double_click("calls")
    dialog = user.dialog()
    press(Qt.Key.Key_P, dialog.reveal("arrivals.rate"), CTRL)
    press_ok(dialog)
    user.focus()
    settle(user)
    slider = user.at(user.window.tabs.tables["parameters"].rows["calls_rate"].slider)
    user.drag(slider, slider + QPoint(50, 0))
    user.menu("Results", "Occupancy")
    user.click("direct")
    user.key("Ctrl+0")
    user.window.results.tables.show_title("Stations")
    shoot(user, "tutorial-plot")
    user.click(user.window.results.pin_button)


def finish_study(user: User) -> None:
    click(user.dialog().run_button)
    settle(user)
    while user.window.studies.runs.active:
        settle(user)
    user.focus()


def press_button(parent, text: str) -> None:
    buttons = parent.findChildren(QAbstractButton)
    click(next(own for own in buttons if own.isVisible() and own.text().replace("&", "") == text))


def tutorial_studies(user: User) -> None:
    user.menu("Studies", "New Sizing")
    choice = user.dialog().form.parameter
    choice.setCurrentIndex(choice.findText("spare: servers and capacity"))
    finish_study(user)
    press_button(user.window.studies, "Use")
    user.menu("Studies", "New Sweep")
    finish_study(user)
    box = user.window.studies.view.measure_box
    box.setCurrentIndex(box.findText("network.loss"))
    box.activated.emit(box.currentIndex())
    press_button(user.window.studies, "Style…")
    dialog = user.dialog()
    for name, words in (("title", ""), ("x_label", "Offered traffic (erlangs)"), ("y_label", "Loss")):
        dialog.fields[name].setText(words)
    dialog.ink_box.click()
    shoot(user, "tutorial-style", dialog)
    dialog.reject()


def overview(user: User) -> None:
    user.document.undo_stack.setClean()
    user.window.resize(1440, 900)
    user.window.reset_layout()
    user.window.files.open(bundled("examples") / "mutual-overflow.macom")
    settle(user)
    user.window.results_dock.raise_()
    user.menu("Results", "Congestion")
    user.window.results.tables.show_title("Stations")
    shoot(user, "editor")


def simulated(user: User) -> None:
    user.window.resize(1280, 760)
    user.window.reset_layout()
    user.menu("Solve", "Solver Settings")
    dialog = user.dialog()
    choose(dialog, "method", "simulation")
    press_ok(dialog)
    user.focus()
    user.key("Ctrl+0", "F5")
    user.window.results.tables.show_title("Overview")
    shoot(user, "simulated")
    user.key("Ctrl+Z")


def studies(user: User) -> None:
    user.window.resize(1280, 760)
    user.window.reset_layout()
    user.window.files.open(bundled("examples") / "erlang-loss.macom")
    user.menu("Studies", "Run Study")
    while user.window.studies.runs.active:
        settle(user)
    shoot(user, "studies")


def fitting(user: User) -> None:
    user.window.files.open(bundled("examples") / "measured-times.macom")
    settle(user)
    user.double_click("desk")
    dialog = user.dialog()
    press_button(dialog, "Fit Phases…")
    fit = user.dialog()
    fit.phases.setValue(8)
    while fit.fitted is None:
        settle(user)
    shoot(user, "fit", fit)
    fit.reject()
    dialog.reject()


def mode(user: User) -> None:
    user.window.files.open(bundled("examples") / "breakdowns.macom")
    settle(user)
    user.focus()
    user.double_click("machine")
    shoot(user, "mode", user.dialog())
    user.dialog().reject()


def schedule(user: User) -> None:
    user.window.files.open(bundled("examples") / "call-centre-day.macom")
    user.focus()
    user.menu("Model", "Schedule")
    shoot(user, "schedule", user.dialog())
    user.dialog().reject()


def diagram() -> None:
    arrivals = macom.MMPP(Q=[[-0.1, 0.1], [0.3, -0.3]], rates=[0.5, 4])
    elements = {
        "calls": macom.Source(arrivals=arrivals),
        "queue": macom.Station(service=macom.Exponential(rate=2), capacity=5),
        "done": macom.Sink(),
    }
    links = [macom.Link(from_="calls", to="queue"), macom.Link(from_="queue", to="done")]
    figure = macom.plot(macom.solve(macom.Model(elements=elements, links=links)), "diagram")
    figure.savefig(IMAGES / "diagram.png", dpi=110)


def main() -> None:
    IMAGES.mkdir(exist_ok=True)
    diagram()
    with tempfile.TemporaryDirectory() as home:
        os.environ["MACOM_HOME"] = home
        screen = Path(home) / "screen.json"
        screen.write_text(json.dumps({"screens": [{"width": 1920, "height": 1080}]}))
        application = QApplication(["macom", "-platform", f"offscreen:configfile={screen}"])
        theme.use("light")
        window = MainWindow()
        window.resize(1280, 760)
        window.show()
        try:
            user = User(window)
            tutorial(user)
            tutorial_studies(user)
            overview(user)
            simulated(user)
            studies(user)
            fitting(user)
            mode(user)
            schedule(user)
        finally:
            window.stop_workers()
        application.quit()


if __name__ == "__main__":
    main()
