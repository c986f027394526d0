"""The main window's menus and toolbar. Every command stands in a menu."""

from collections.abc import Callable, Iterable
from functools import partial
from importlib import metadata

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMenu, QMessageBox, QToolButton

from macom.gui import editors, theme
from macom.gui.actions import Entry, fill_menu, make_action, set_icon
from macom.gui.canvas.viewport import ZOOM_STEP
from macom.gui.settings import flag, settings
from macom.gui.workspace import Workspace

_Key = QKeySequence.StandardKey


class Menus:
    """`by_name` holds the menus, such as "File"."""

    def __init__(self, window: Workspace) -> None:
        self.window = window
        self.make = partial(make_action, window)
        self.by_name: dict[str, QMenu] = {}
        self.toolbar = window.addToolBar("&Toolbar")
        self.toolbar.setObjectName("toolbar")
        self.toolbar.setMovable(False)
        self.toolbar.setIconSize(QSize(20, 20))
        self.panels = QMenu("&Panels", window)
        self.panels.addActions([self.toolbar.toggleViewAction(), window.element_palette.toggleViewAction()])
        self.panels.addActions([dock.toggleViewAction() for dock in window.docks])
        self.add("&File", self._file())
        self.add("&Edit", self._edit())
        self.add("&Model", self._model())
        self.add("&Arrange", self._arrange())
        self.add("&View", self._view())
        self.add("&Solve", self._solve())
        self.add("&Results", [*window.results.actions_for_menu, *window.states.actions_for_menu])
        self.add("S&tudies", window.studies.actions_for_menu)
        self.add("&Help", self._help())

    def add(self, title: str, entries: Iterable[Entry]) -> None:
        menu = self.by_name[title.replace("&", "")] = QMenu(title, self.window)
        fill_menu(menu, entries)
        self.window.menuBar().addMenu(menu)

    def add_tools(self, *actions: QAction, worded: bool = False) -> None:
        if self.toolbar.actions():
            self.toolbar.addSeparator()
        self.toolbar.addActions(actions)
        for action in actions:
            if worded and isinstance(button := self.toolbar.widgetForAction(action), QToolButton):
                button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)

    def _file(self) -> list[Entry]:
        window, files, make = self.window, self.window.files, self.make
        new = make("&New", files.new, _Key.New, icon="new")
        open_ = make("&Open…", files.open, _Key.Open, icon="open")
        examples = make("Open E&xample…", window.show_gallery, "Ctrl+Shift+O", icon="examples")
        save = make("&Save", files.save, _Key.Save, icon="save")
        reload = make("Re&load from Disk", files.reload)
        drawing = make("&Drawing (PNG, SVG, PDF)…", window.exporting.drawing, "Ctrl+Shift+E", icon="export")
        chain = make("Markov &Chain (MTX, TRA)…", window.exporting.chain)
        report = make("&Report (PDF, HTML)…", window.reports.export)
        print_ = make("&Print Report…", window.reports.print, _Key.Print)

        def enable() -> None:
            model = window.document.model
            reload.setEnabled(window.document.path is not None)
            drawing.setEnabled(bool(model.elements or model.notes))
            for each in (chain, report, print_):
                each.setEnabled(bool(model.elements))

        window.document.changed.connect(enable)
        files.renamed.connect(enable)
        enable()
        self.add_tools(new, open_, examples, save)
        return [
            *(new, open_, files.recent_menu, examples, None),
            *(save, make("Save &As…", files.save_as, "Ctrl+Shift+S"), reload),
            *(make("Recover &Unsaved Work…", window.recover), None),
            *(("&Export", [report, drawing, chain]), print_, None),
            make("&Quit", window.close, "Ctrl+Q"),
        ]

    def _edit(self) -> list[Entry]:
        c, stack = self.window.commands, self.window.document.undo_stack
        undo, redo = (
            stack.createUndoAction(self.window, "&Undo"),
            stack.createRedoAction(self.window, "&Redo"),
        )
        undo.setShortcuts(_Key.Undo)
        redo.setShortcuts([QKeySequence("Ctrl+Shift+Z"), QKeySequence("Ctrl+Y")])
        set_icon(undo, "undo")
        set_icon(redo, "redo")
        self.add_tools(undo, redo)
        return [
            *(undo, redo, None),
            *(c.cut, c.copy, c.paste, c.duplicate, c.delete, None),
            *(c.select_all, c.next, c.previous, None),
            *(c.rename, c.edit),
        ]

    def _model(self) -> list[Entry]:
        window, c, make = self.window, self.window.commands, self.make
        rows = {"parameters": "New Pa&rameter", "classes": "New &Class", "measures": "New &Measure"}
        return [
            *(("&Add", c.inserts), c.link, c.earlier, c.later, None),
            *(make(text, partial(window.tabs.add, key)) for key, text in rows.items()),
            make("Sc&hedule…", lambda: editors.edit_schedule(window.document, window)),
            None,
            make("Show &Problems", partial(window.tabs.bring_up, window.tabs.problems), "F8"),
            make("&Title and Unit of Time…", lambda: editors.edit_model_properties(window.document, window)),
        ]

    def _switch(self, text: str, name: str, command: Callable[[bool], None]) -> QAction:
        """A preference that is on unless the user has turned it off."""
        action = self.make(text, None)
        action.setCheckable(True)
        action.setChecked(flag(name, True))
        action.toggled.connect(command)
        action.toggled.connect(lambda on: settings().setValue(name, on))
        command(action.isChecked())
        return action

    def _arrange(self) -> list[Entry]:
        c = self.window.commands
        snap = self._switch("Snap to &Grid", "snap", lambda on: setattr(self.window.canvas, "snaps", on))
        return [
            c.arrange,
            None,
            ("&Align", [*c.aligns, None, *c.spreads]),
            ("&Nudge", c.nudges),
            c.straighten,
            None,
            snap,
        ]

    def _view(self) -> list[Entry]:
        window, canvas, make = self.window, self.window.canvas, self.make
        larger = make(
            "Zoom &In", lambda: canvas.zoom_to(canvas.zoom * ZOOM_STEP), "Ctrl++", "Ctrl+=", icon="zoom-in"
        )
        smaller = make(
            "Zoom &Out", lambda: canvas.zoom_to(canvas.zoom / ZOOM_STEP), "Ctrl+-", icon="zoom-out"
        )
        fit = make("&Fit the Drawing", canvas.fit, "Ctrl+0", icon="fit")
        self.add_tools(smaller, larger, fit, window.commands.arrange)
        themes = QActionGroup(window)
        for mode in theme.MODES:
            action = themes.addAction(make(f"&{mode.capitalize()}", partial(window.use_theme, mode)))
            action.setCheckable(True)
            action.setChecked(mode == settings().value("theme", "system"))
        return [
            *(larger, smaller, make("&Actual Size", lambda: canvas.zoom_to(1), "Ctrl+1"), fit, None),
            self._switch("&Grid", "grid", canvas.set_grid),
            self._switch("&Results on the Drawing", "readings", window.overlay.set_shown),
            *(
                None,
                ("&Theme", themes.actions()),
                self.panels,
                make("Reset the &Window", window.reset_layout),
            ),
        ]

    def _solve(self) -> list[Entry]:
        window, session = self.window, self.window.session
        for action, icon in (
            (session.solve_action, "solve"),
            (session.cancel_action, "cancel"),
            (session.live_action, "live"),
        ):
            set_icon(action, icon)
        self.add_tools(session.solve_action, session.cancel_action, session.live_action, worded=True)
        options = self.make(
            "Solver Se&ttings…", lambda: editors.edit_solver_settings(window.document, window)
        )
        return [*session.actions, None, options]

    def _help(self) -> list[Entry]:
        show = self.window.show_manual
        return [
            self.make("&Manual", show, "F1", icon="help"),
            self.make("&Tutorial", partial(show, "tutorial.md")),
            self.make("Mouse and &Keys", partial(show, "editor.md")),
            None,
            self.make("&About MACOM", self._about),
        ]

    def _about(self) -> None:
        text = "Draw a teletraffic or queueing network, and solve its Markov chain exactly."
        QMessageBox.about(
            self.window, "About MACOM", f"<h3>MACOM {metadata.version('macom')}</h3><p>{text}</p>"
        )
