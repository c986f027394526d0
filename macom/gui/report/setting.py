"""From a report's contents to its file: in the editor, or in a child process for callers without Qt."""

import queue
from pathlib import Path

from macom.gui.report.contents import Contents
from macom.runtime.children import Parent
from macom.runtime.messages import encoded


def report_file(contents: Contents, name: str, suffix: str) -> bytes:
    """It needs a QApplication."""
    from macom.gui.report.blocks import blocks_of
    from macom.gui.report.html import web_page
    from macom.gui.report.pages import pdf_file

    return (web_page if suffix == ".html" else pdf_file)(blocks_of(contents, name))


def serve(parent: Parent) -> None:
    """Answers with the file's bytes, or with the words of a failure."""
    requests: queue.SimpleQueue[tuple[Contents, str, str]] = queue.SimpleQueue()
    parent.listen(requests.put)
    try:
        import matplotlib
        from PySide6.QtGui import QFont, QFontDatabase
        from PySide6.QtWidgets import QApplication

        application = QApplication(["macom"])
        # The font of the plots, which is there even on a server that has none of its own.
        for file in ("DejaVuSans.ttf", "DejaVuSans-Bold.ttf"):
            QFontDatabase.addApplicationFont(str(Path(matplotlib.get_data_path(), "fonts", "ttf", file)))
        application.setFont(QFont("DejaVu Sans"))
        parent.write(encoded(report_file(*requests.get())))
    except ImportError as error:
        parent.write(encoded(f"Qt cannot be loaded: {error}. Reinstall PySide6-Essentials with pip."))
