"""Opening and saving, so that no work is lost: neither the user's nor what another program wrote."""

import hashlib
import os
from datetime import datetime
from functools import partial
from itertools import count
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QMenu, QWidget

from macom.bundled import bundled
from macom.gui import prompts
from macom.gui.canvas.banner import Banner
from macom.gui.document import Document, new_drawing
from macom.gui.files import recovery
from macom.gui.settings import settings
from macom.modelworld import limits
from macom.modelworld.editing import layout
from macom.modelworld.files import model_file
from macom.modelworld.files.recognising import content_of, is_foreign
from macom.modelworld.files.storage import read_bytes
from macom.modelworld.model import Model
from macom.modelworld.problems import ModelError

_MOST_RECENT = 10
_WATCH_MS = 1000
_JMT_SCALE = 1.4


def _digest(path: Path) -> str:
    try:
        return hashlib.sha256(read_bytes(path, limits.MAX_MODEL_BYTES)).hexdigest() if path.is_file() else ""
    except (ModelError, OSError):
        return "unreadable"


def _stamp(path: Path) -> tuple[int, ...]:
    try:
        status = path.stat()
    except OSError:
        return ()
    return status.st_mtime_ns, status.st_size, status.st_ino


def _model_in(path: Path) -> model_file.Imported:
    """The model in a file of any name."""
    from macom.exchange.opening import open_model

    content = content_of(path)
    if content == "xml":
        from macom.exchange.jmt import import_jsimg

        model, warnings = import_jsimg(path, to_be_mended=True)
        return model_file.Imported(layout.enlarged(model, _JMT_SCALE), warnings)
    return model_file.read(path) if content == "model" else open_model(path)


def _is_example(path: Path) -> bool:
    return path.resolve().is_relative_to(bundled("examples"))


def recent_files() -> list[Path]:
    stored = settings().value("recent", [])
    names = [stored] if isinstance(stored, str) else stored if isinstance(stored, list) else []
    return [Path(name) for name in names if isinstance(name, str) and name]


def _set_recent(paths: list[Path]) -> None:
    settings().setValue("recent", [str(path) for path in dict.fromkeys(paths)][:_MOST_RECENT])


class FileCommands(QObject):
    """`about_to_store` asks for whatever is still being typed to be put into the document."""

    about_to_store = Signal()
    renamed = Signal()
    remarked = Signal()  # an import has left something in Problems
    said = Signal(str)

    def __init__(self, document: Document, banner: Banner, window: QWidget) -> None:
        super().__init__(window)
        self.document, self.banner, self.window = document, banner, window
        self.name = "Untitled"
        self._known = self._noticed = ""
        self._last_stamp: tuple[int, ...] = ()
        self.recovery = recovery.Recovery(document, self._origin, self)
        self.recovery.failed.connect(lambda text: banner.say(text, {"Close": None}))
        self.recent_menu = QMenu("Open &Recent", window)
        self.recent_menu.aboutToShow.connect(self._list_recent)
        # Asked rather than notified: notices miss network disks, and files that are replaced whole.
        self._watch = QTimer(self, interval=_WATCH_MS)
        self._watch.timeout.connect(self.look_at_disk)
        self._watch.start()

    def _origin(self) -> recovery.Origin:
        return recovery.Origin(self.name, str(self.document.path or ""), self._known)

    def proposal(self) -> Path:
        """Folder and name, without extension, for anything written from this document."""
        folder = self.document.path.parent if self.document.path else prompts.usual_folder()
        return (Path.home() if _is_example(folder) else folder) / self.name

    def _belongs_to(self, name: str, digest: str) -> None:
        self.name, self._known, self._noticed, self._last_stamp = name, digest, digest, ()
        self.banner.hide()
        if self.document.path is not None:
            _set_recent([self.document.path, *recent_files()])
        self.recovery.write()
        self.renamed.emit()

    def may_leave(self) -> bool:
        """Ask about unsaved work. False means that the user wants to go on with it."""
        self.about_to_store.emit()
        if not self.document.modified:
            return True
        heading = f"Save the changes to “{self.name}”?"
        answer = prompts.ask(self.window, heading, "Otherwise they are lost.", "Save", "Don’t Save")
        return self.save() if answer == "Save" else answer == "Don’t Save"

    def new(self) -> None:
        if self.may_leave():
            self.document.reset(new_drawing())
            self._belongs_to("Untitled", "")

    def _read(self, path: Path) -> Model | None:
        try:
            model, warnings = _model_in(path)
        except ModelError as error:
            prompts.tell(self.window, f"“{path.name}” cannot be opened.", str(error))
            return None
        if warnings:
            prompts.tell(
                self.window, f"“{path.name}” was opened. Please check:", "\n".join(map(str, warnings))
            )
        return layout.completed(model)

    def open(self, path: Path | None = None) -> bool:
        """An example or another tool's file is opened as a copy, which Save never writes back."""
        path = path or prompts.path_to_open(self.window)
        if path is None or not self.may_leave():
            return False
        path = path.absolute()
        digest, imported, model = _digest(path), is_foreign(path), self._read(path)
        if model is None:
            return False
        own = not imported and not _is_example(path)
        self.document.reset(model, path if own else None, modified=imported)
        self._belongs_to(path.stem, digest if own else "")
        if imported:
            _set_recent([path, *recent_files()])
            self._point_to_remarks(model)
        return True

    def _point_to_remarks(self, model: Model) -> None:
        if any(own.severity == "error" for own in model.remarks):
            text = "Part of this file has no counterpart in MACOM. To solve it, mend what Problems lists."
        elif model.remarks:
            text = "The import changed some things. Problems lists them."
        else:
            return
        self.banner.say(text, {"Close": None})
        self.remarked.emit()

    def save(self) -> bool:
        self.about_to_store.emit()
        path = self.document.path
        if path is None:
            return self.save_as()
        if not is_foreign(path) and _digest(path) not in (self._known, ""):
            heading = f"“{path.name}” was changed by another program."
            text = "Saving over it would lose those changes."
            answer = prompts.ask(self.window, heading, text, "Save As…", "Overwrite")
            if answer != "Overwrite":
                return answer == "Save As…" and self.save_as()
        return self._write(path)

    def save_as(self) -> bool:
        self.about_to_store.emit()
        proposal, formats = self.proposal(), {".macom": "MACOM model"}
        free = (proposal.with_name(proposal.name + f" {n}" * (n > 1)) for n in count(1))
        # New work must not be offered the place of a model that is there, such as an earlier import.
        proposal = next(p for p in free if self.document.path or not os.path.lexists(f"{p}.macom"))
        path = prompts.path_to_write(self.window, "Save As", proposal, formats, spared=is_foreign)
        return path is not None and self._write(path)

    def _write(self, path: Path) -> bool:
        if is_foreign(path):
            heading = f"“{path.name}” is not a MACOM model."
            text = "Saving would destroy what it holds. Save your model under another name."
            return prompts.ask(self.window, heading, text, "Save As…") == "Save As…" and self.save_as()
        try:
            model_file.save(self.document.model, path)
        except (OSError, ModelError) as error:
            prompts.tell(self.window, "The model was not saved.", str(error))
            return False
        self.document.path = path
        self.document.undo_stack.setClean()
        self._belongs_to(path.stem, _digest(path))
        self.said.emit(f"Saved {path}")
        return True

    def reload(self) -> None:
        """Take what the file holds now. Undo brings back what was in the window."""
        if (path := self.document.path) is None:
            return
        if is_foreign(path):
            text = "Your model stays in the window. Use File > Open to import the file."
            prompts.tell(self.window, f"“{path.name}” is no longer a MACOM model.", text)
            return
        digest, model = _digest(path), self._read(path)
        if model is not None:
            self.document.apply(model, "Reload")
            self.document.undo_stack.setClean()
            self._belongs_to(path.stem, digest)

    def look_at_disk(self) -> None:
        path = self.document.path
        if path is None or (stamp := (*_stamp(path), 0)) == self._last_stamp:
            return
        self._last_stamp = stamp
        if (digest := _digest(path)) == self._noticed:
            return
        self._noticed = digest
        if digest == self._known:
            self.banner.hide()
            return
        # The window now holds the only copy of this version, so it counts as unsaved.
        self.document.undo_stack.resetClean()
        if is_foreign(path):
            text = f"“{path.name}” was replaced by a file that is not a MACOM model."
            self.banner.say(text, {"Save As…": self.save_as, "Close": None})
        elif digest:
            self.banner.say(f"“{path.name}” has changed on disk.", {"Reload": self.reload, "Keep Mine": None})
        else:
            self.banner.say(f"“{path.name}” was deleted or moved.", {"Save Again": self.save, "Close": None})

    def offer_recovery(self) -> bool:
        """Offer what crashed editors left behind, until one piece is taken. Tells whether one was."""
        left = recovery.orphans()
        for number, orphan in enumerate(left, 1):
            when = datetime.fromtimestamp(orphan.time).strftime("%d %B, %H:%M")
            text = f"MACOM ended before this work was saved. The last change was on {when}."
            heading = f"Recover “{orphan.origin.name}”?" + f" ({number} of {len(left)})" * (len(left) > 1)
            answer = prompts.ask(self.window, heading, text, "Recover", "Discard", "Later")
            if answer == "Discard":
                orphan.discard()
            elif answer == "Recover" and self.may_leave() and self._recover(orphan):
                if number < len(left):
                    self.banner.say(
                        "More work is waiting under File > Recover Unsaved Work.", {"Close": None}
                    )
                return True
        return False

    def _recover(self, orphan: recovery.Orphan) -> bool:
        try:
            model = layout.completed(model_file.load(orphan.copy))
        except ModelError as error:
            prompts.tell(
                self.window, "The work cannot be recovered.", f"{error}\nIt is kept in {orphan.copy}"
            )
            return False
        origin = orphan.origin
        own = bool(origin.path) and not is_foreign(origin.path)
        self.document.reset(model, Path(origin.path) if own else None, modified=True)
        self._belongs_to(origin.name, origin.digest)
        if self.recovery.write():
            orphan.discard()
        return True

    def _list_recent(self) -> None:
        menu = self.recent_menu
        menu.clear()
        for number, path in enumerate(paths := recent_files(), 1):
            label = f"{path.name}  —  {path.parent}".replace("&", "&&")
            menu.addAction(f"&{number % 10}  {label}", partial(self.open, path)).setEnabled(path.exists())
        menu.addSeparator()
        menu.addAction("Clear the List", partial(_set_recent, [])).setEnabled(bool(paths))

    def close(self) -> None:
        self._watch.stop()
        self.recovery.close()
