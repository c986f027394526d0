"""The `macom` command. It joins the command line and the editor, which know nothing of each other."""

import gc
import sys

from macom.cli.editor import Reporting


def _open_editor(path: str | None) -> int:
    from macom.gui.launch import launch

    return launch(path)


def _reporting() -> Reporting:
    from macom.gui.reporting import check_report, report

    return Reporting(check_report, report)


def main() -> None:
    # Imports make many objects and no garbage; searching them for it is a fifth of a small run.
    gc.set_threshold(100_000)
    from macom.cli.main import run

    code = run(sys.argv[1:], _open_editor, _reporting)
    gc.freeze()
    sys.exit(code)


if __name__ == "__main__":
    main()
