import pytest

from macom.modelworld import editing
from macom.modelworld.model import Model


@pytest.fixture
def line(user):
    """A user at the drawing calls → desk → done."""
    model = Model()
    for name, kind, x in (("calls", "source", -240.0), ("desk", "station", 0.0), ("done", "sink", 240.0)):
        model = editing.with_element(model, name, editing.new_element(kind, (x, 0.0)))
    user.start_with(editing.connect(editing.connect(model, "calls", "desk"), "desk", "done"))
    return user
