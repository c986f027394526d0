"""Starting the editor. Qt aborts where it cannot run, so that is looked into before it is imported."""

import os
import sys
from pathlib import Path

from macom.gui.system_libraries import advice


def launch(path: str | os.PathLike[str] | None = None) -> int:
    """Run the editor, with this file open, until it is closed. Returns the exit code."""
    if (obstacle := advice()) is not None:
        print(obstacle, file=sys.stderr)
        return 2
    try:
        from macom.gui.application import run
    except ImportError as error:
        if not (error.name or "").lstrip("_").startswith(("PySide6", "Qt", "shiboken", "Shiboken")):
            raise
        print(f"The editor cannot load Qt: {error}. Reinstall PySide6-Essentials with pip.", file=sys.stderr)
        return 2
    return run(None if path is None else Path(path))
