import pytest

from macom.gui.worker.client import Worker


@pytest.fixture(scope="package")
def worker(qapp):
    """One process for all these tests, since each new one takes a second to load."""

    class Real(Worker):
        start = Worker.start

    yield (real := Real())
    real.shutdown()


@pytest.fixture
def panel(worker, user):
    panel = user.window.studies
    own, panel.runs.worker = panel.runs.worker, worker
    yield panel
    panel.runs.cancel()
    panel.runs.worker = own
