"""Help opens the bundled manual, in which every link and picture works."""

import pytest
from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QTextCursor
from PySide6.QtTest import QTest

from macom.bundled import bundled
from macom.gui.help.manual import Manual

PAGES = sorted(path.name for path in bundled("docs").glob("*.md"))


def stretches(page):
    """Each stretch of text in one format: where it starts, and the format."""
    return [(cursor.selectionStart(), style) for cursor, style in page.pieces()]


@pytest.fixture
def manual(qtbot):
    window = Manual()
    qtbot.addWidget(window)
    return window


@pytest.mark.parametrize("name", PAGES)
def test_links_reach_their_headings_and_pictures_fit(manual, name):
    page = manual.page
    manual.show_page(name)
    styles = [style for _, style in stretches(page)]
    for picture in (style.toImageFormat() for style in styles if style.isImageFormat()):
        assert 0 < picture.width() < page.viewport().width(), picture.name()
    links = {page.source().resolved(QUrl(style.anchorHref())) for style in styles if style.anchorHref()}
    for link in (link for link in links if link.isLocalFile() and link.hasFragment()):
        page.follow(link)
        assert any(link.fragment() in style.anchorNames() for _, style in stretches(page)), link


def test_help_opens_the_manual_and_a_click_follows_a_link(user):
    user.key("F1")
    manual = user.window.manual
    page = manual.page
    assert page.source().fileName() == "index.md"
    cursor = QTextCursor(page.document())
    cursor.setPosition(next(at for at, style in stretches(page) if style.anchorHref() == "tutorial.md") + 2)
    page.setTextCursor(cursor)
    QTest.mouseClick(page.viewport(), Qt.MouseButton.LeftButton, pos=page.cursorRect().center())
    assert page.toPlainText().startswith("Tutorial")
    QTest.keyClicks(manual.search, "erlang's b\r")
    assert page.textCursor().selectedText() == "Erlang's B"
    manual.back.trigger()
    assert page.source().fileName() == "index.md"
