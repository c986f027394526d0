"""Writing a sweep's points while it runs: into its journal, and into its table."""

import hashlib
import os
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from macom.analysis.studies.journal import Journal
from macom.analysis.studies.points import Point
from macom.analysis.studies.sweeps import Sweep
from macom.cli.output.terminal import complain, warn
from macom.exchange.spreadsheet import write_csv
from macom.modelworld.problems import ModelError
from macom.runtime.progress import Progress

_PATIENCE = 1.0  # seconds of work that are not worth a file


def usual_journal(file: str, sweep: Sweep, settings: dict[str, Any]) -> Path:
    """A file in the user's state folder, the same for the same command on the same model file."""
    import platformdirs

    command = str(Path(file).resolve()), sweep.axes, sweep.study.measures, sorted(settings.items())
    folder = os.environ.get("MACOM_HOME") or platformdirs.user_state_dir("macom", appauthor=False)
    return Path(folder, "sweeps", hashlib.sha256(ascii(command).encode()).hexdigest()[:24] + ".jsonl")


class Recorder:
    """Surrounds a sweep and its output. A journal that the user did not name is removed once all is done."""

    def __init__(
        self,
        sweep: Sweep,
        file: str,
        settings: dict[str, Any],
        journal: str | None,
        csv: str | None,
        resume: bool,
    ) -> None:
        self._sweep, self._named, self._resume = sweep, journal is not None, resume
        self._journal = Journal(journal or usual_journal(file, sweep, settings), sweep)
        # A pipe or a terminal would get the table many times over.
        self._csv = csv if csv and (os.path.isfile(csv) or not os.path.exists(csv)) else None
        self._unwritten: list[Point] = []
        self._writable = True
        self._table_is_behind = False
        self._journal_due = time.monotonic() + (0 if self._named else _PATIENCE)
        self._table_due = time.monotonic() + _PATIENCE

    def __enter__(self) -> Self:
        journal, sweep = self._journal, self._sweep
        if self._resume:
            journal.resume()
            complain(f"Resuming with {len(sweep.points):,} of {sweep.total:,} points.")
        elif objection := journal.objection():
            if self._named:
                raise ModelError(objection)
            journal.path.unlink()
        elif journal.exists():
            complain("Points of an earlier run are kept. With --resume they would not be solved again.")
        if self._named:
            journal.write()
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        done = self._sweep.points
        if kind in (None, BrokenPipeError) or all(point.cause for point in done):
            if not self._named and self._sweep.complete:
                with suppress(OSError):
                    self._journal.path.unlink()
            return
        self._journal_due = self._table_due = 0
        self._write()
        if self._writable:
            complain(f"{len(done):,} of {self._sweep.total:,} points are kept. Add --resume to go on.")

    def take(self, point: Point) -> None:
        self._unwritten.append(point)
        self._table_is_behind = True
        self._write()

    def between_points(self, progress: Progress) -> Progress:
        """A progress callback that also writes what has become due during a long point."""

        def both(doing: str, share: float | None) -> None:
            self._write()
            progress(doing, share)

        return both

    def _write(self) -> None:
        now = time.monotonic()
        if self._unwritten and self._writable and now >= self._journal_due:
            try:
                self._journal.path.parent.mkdir(parents=True, exist_ok=True)
                self._journal.write(*self._unwritten)
                self._unwritten.clear()
            except OSError as error:
                self._writable = False
                warn([f"{error} The sweep goes on, but cannot be resumed."])
        if self._csv and self._table_is_behind and now >= self._table_due:
            # A spreadsheet may hold the file for now; the last write reports what is still wrong.
            with suppress(OSError):
                write_csv(self._csv, self._sweep.plain_table())
            self._table_is_behind = False
            self._table_due = time.monotonic() + max(_PATIENCE, 20 * (time.monotonic() - now))
