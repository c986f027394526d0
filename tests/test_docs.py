"""The manual's examples are run, page by page, in a scratch folder that holds examples/.

A `python` block must not raise; the blocks of a page share their names. In a `console` block, each line
that begins with `$ ` is a command. It must succeed, unless the page shows the error that it prints.
"""

import doctest
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from textwrap import dedent

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r"^ *```(\w*)[^\n]*\n(.*?)^ *```", re.MULTILINE | re.DOTALL)


def blocks(text):
    return [(kind, dedent(body)) for kind, body in FENCE.findall(text) if kind in ("python", "console")]


def run_console(block):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    commands = re.split(r"^\$ ", block.replace("\\\n", " "), flags=re.MULTILINE)[1:]
    assert commands, f"No line begins with '$ ' in:\n{block}"
    for command, _, shown in (part.partition("\n") for part in commands):
        done = subprocess.run(
            command,
            shell=True,
            env=os.environ | {"PATH": path, "PYTHONUTF8": "1"},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            timeout=400,
        )
        printed, first = (
            " ".join((done.stdout + done.stderr).split()),
            " ".join(shown.partition("\n")[0].split()),
        )
        assert "Traceback" not in printed, done.stderr
        assert done.returncode == 0 or (first and first in printed), f"$ {command}\n{done.stderr}"


def run_page(text, name):
    names = {"__name__": "example"}
    for kind, block in blocks(text):
        if kind == "console":
            run_console(block)
        elif block.startswith(">>>"):
            session = doctest.DocTestParser().get_doctest(block, names, name, name, 0)
            assert (
                not doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(session, clear_globs=False).failed
            )
            names |= session.globs
        else:
            exec(compile(block, name, "exec"), names)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page.read_text(encoding="utf-8"))], ids=lambda page: page.name
)
def test_the_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    run_page(page.read_text(encoding="utf-8"), page.name)


@pytest.mark.parametrize(
    "block", ["python\nassert 0", "python\n>>> 1\n2", "console\n$ exit 2", "console\n$ exit 2\nfine"]
)
def test_a_broken_example_is_noticed(block):
    with pytest.raises(AssertionError):
        run_page(f"```{block}\n```", "page")


def test_links_between_pages_lead_somewhere():
    broken = [
        f"{page.name}: {target}"
        for page in PAGES
        for target in re.findall(r"\]\(([^)#:\s]+)[)#]", FENCE.sub("", page.read_text(encoding="utf-8")))
        if not (page.parent / target).exists()
    ]
    assert not broken
