"""Reports from the command line, from Python and from the editor."""

import base64
import os
import re
import subprocess
import sys
from html.parser import HTMLParser

import pytest
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

import macom
from macom.bundled import bundled
from macom.cli.editor import Reporting
from macom.cli.main import run
from macom.gui.report import contents, pages
from macom.gui.report.blocks import Grid, Text, blocks_of
from macom.gui.report.html import web_page
from macom.gui.reporting import check_report
from macom.modelworld.editing.edits import changed, rename_element
from macom.modelworld.studies import Axis, SizingStudy, SweepStudy
from macom.runtime.progress import silent
from tests.gui.results.driving import PATIENCE
from tests.plots.models import erlang_b, queue

EXAMPLE = bundled("examples") / "figure-for-a-paper.macom"


class Page(HTMLParser):
    """What a browser would show."""

    def __init__(self, text):
        super().__init__()
        self.tags, self.texts, self.pictures = set(), [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        if tag == "img":
            self.pictures.append(base64.b64decode(dict(attributes)["src"].split(",")[1]).decode())

    def handle_data(self, data):
        self.texts += [data] * bool(data.strip())

    def after(self, text):
        return self.texts[self.texts.index(text) + 1]


def page_of(result):
    return Page(
        web_page(blocks_of(contents.result_contents(result, result._model, ".html", silent))).decode()
    )


@pytest.fixture
def few_plots(monkeypatch):
    """Only the main ones, for tests that are about something else."""
    monkeypatch.setattr(contents, "KINDS", {})


def trunks(**fields):
    return changed(queue(2, servers=3, capacity=3), measures={"B": "calls.call_congestion"}, **fields)


def test_the_command_needs_no_display_and_reports_the_values_that_were_set(tmp_path):
    bare = {k: v for k, v in os.environ.items() if k not in ("QT_QPA_PLATFORM", "DISPLAY", "WAYLAND_DISPLAY")}
    path = tmp_path / "report.html"
    words = ["solve", str(EXAMPLE), "--set", "places=0", "--set", "holding=2", "--report", str(path)]
    subprocess.run([sys.executable, "-m", "macom", *words], env=bare, check=True, capture_output=True)
    page = Page(path.read_text(encoding="utf-8"))
    assert {"Warnings", "Model", "Results", "Plots", "Studies", "Method", "Loss against load"} <= set(
        page.texts
    )
    assert page.after("holding") == "2" and "capacity: servers + places = 5" in page.after("station")
    assert f"{erlang_b(4, 5):.6g}" == page.after("calls: call congestion") and "wait (min)" in page.texts
    assert "agents" in page.pictures[0] and "Offered load (erlangs)" in page.pictures[-1]
    assert any("saved plot (waiting) is left out: Nobody waits" in own for own in page.pictures)


def test_estimates_keep_their_intervals_and_names_stay_text(qapp, few_plots):
    name = '<script>alert("&")</script>'
    model = rename_element(trunks(title=name, description="<b>bold</b>"), "queue", name)
    result = macom.solve(model, method="simulation", precision=0.1)
    page = page_of(result)
    assert not {"script", "b"} & page.tags and name in page.texts and "<b>bold</b>" in page.texts
    assert not any("<script" in picture for picture in page.pictures)
    assert (
        page.after("calls: call congestion") == result.measures["B"].text()
        and "±" in result.measures["B"].text()
    )
    assert any(text.startswith("The figures are estimates from a simulation") for text in page.texts)
    assert all("Simulated" in picture for picture in page.pictures)


def test_a_slow_plot_is_left_out_by_name(qapp, monkeypatch):
    monkeypatch.setattr(contents, "SECONDS_FOR_A_PLOT", -1)
    page = page_of(macom.solve(queue(2, servers=3, capacity=9)))
    assert any(text.startswith("Left out, as they take long: Waiting time") for text in page.texts)


def test_python_writes_a_pdf_though_a_study_has_no_answer(tmp_path, few_plots):
    study = SizingStudy(parameter="load", low=1, high=2, goal="B < 1e-9")
    result = macom.solve(trunks(studies=[study]))
    part = contents.study_part(result._model, study, None, ".pdf", contents.Means())
    assert part.failure.startswith("No value of load")
    macom.report(result, tmp_path / "report.PDF")
    assert len(re.findall(rb"/Type /Page\b", (tmp_path / "report.PDF").read_bytes())) >= 2


@pytest.mark.parametrize(
    ("name", "words"), [("a.docx", "End the name in .pdf or .html"), ("no/a.pdf", "there is no folder")]
)
def test_a_wrong_name_is_refused_before_solving(tmp_path, capsys, name, words):
    code = run(
        ["solve", str(EXAMPLE), "--report", str(tmp_path / name)],
        print,
        lambda: Reporting(check_report, print),
    )
    out, error = capsys.readouterr()
    assert (code, out) == (2, "") and words in error


def test_a_large_table_is_dealt_to_pages_whole(qapp):
    grid = Grid(
        [[f"{row}/{column} " * (1 + 9 * (column == 3)) for column in range(30)] for row in range(90)],
        frozenset(range(4, 30)),
    )
    runs = pages._runs(grid, 600)
    assert [at for run in runs for at in run if at] == list(range(1, 30))
    assert all(0 in run and sum(run.values()) <= 600.001 for run in runs)
    strips = list(pages._strips([Text("x" * 3000), Text("Table", "heading"), grid], 600, 500))
    dealt = pages._pages(strips, 500)
    assert all(y + strip.height <= 500 for page in dealt for y, strip in page)
    assert [strip for page in dealt for _, strip in page if strip.head] == [own for own in strips if own.head]
    assert not any(page[0][1].head or page[-1][1].holds for page in dealt)


def test_the_editor_exports_and_prints_the_model_as_it_is(qtbot, open_window, tmp_path):
    user, said = open_window(), []
    user.start_with(trunks(studies=[SweepStudy(vary=[Axis(parameter="load", values=[1, 5])])]))
    user.window.reports.said.connect(said.append)
    qtbot.waitUntil(lambda: user.window.session.result is not None, timeout=PATIENCE)
    user.answering(lambda: user.menu("File", "Export", "Report"), tmp_path / "report.html")
    qtbot.waitUntil(lambda: len(said) == 1, timeout=PATIENCE)
    page = Page((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert {f"{erlang_b(load, 3):.6g}" for load in (1, 2, 5)} <= set(page.texts)

    def print_to_a_file():
        dialog = QApplication.activeModalWidget()
        dialog.printer().setOutputFileName(str(tmp_path / "printed.pdf"))
        dialog.printer().setFromTo(2, 2)
        dialog.done(1)

    user.window.session.live_action.trigger()
    user.document.apply(changed(user.model, parameters={"load": 4}), "Edit")
    QTimer.singleShot(0, print_to_a_file)
    user.window.reports.print()
    qtbot.waitUntil(lambda: len(said) == 2, timeout=PATIENCE)
    assert len(re.findall(rb"/Type /Page\b", (tmp_path / "printed.pdf").read_bytes())) == 1
