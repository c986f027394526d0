"""The `macom` command. It joins the command line and the editor, which know nothing of each other."""

import sys


def _open_editor(path: str | None) -> int:
    from macom.gui.launch import launch

    return launch(path)


def main() -> None:
    from macom.cli.main import run

    sys.exit(run(sys.argv[1:], _open_editor))


if __name__ == "__main__":
    main()
