"""Tests open no real window, and touch neither the user's settings nor their recovery files."""

import gc
import os

import pytest

os.environ["QT_QPA_PLATFORM"] = os.environ.get("MACOM_TEST_PLATFORM", "offscreen")


def pytest_collection_finish():
    """Searching the modules and numba's tables for garbage again and again is a twentieth of the run."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(autouse=True)
def editor_home(tmp_path_factory, monkeypatch, request):
    """A fresh folder for the editor's settings and recovery files, for each test that uses Qt."""
    if "qapp" not in request.fixturenames:
        return None
    home = tmp_path_factory.mktemp("editor")
    monkeypatch.setenv("MACOM_HOME", str(home))
    return home
