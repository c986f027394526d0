"""A model that only a formula can solve is solved as it is edited, and shown like any other."""

import pytest

import macom
from macom.bundled import bundled


@pytest.mark.parametrize(
    ("name", "station", "changed"),
    [("many-users", "web", {"shoppers": 1000}), ("fixed-routes", "through", {"circuits": 100})],
)
def test_tables_and_plots_follow_an_edit(desk, name, station, changed):
    model = macom.load(bundled("examples") / f"{name}.macom")
    desk.open(model)
    desk.edit(parameters=model.parameters | changed)
    desk.wait(lambda: desk.session.result and desk.session.result.parameters.items() >= changed.items())
    measure, truth = next(iter(macom.solve(model, changed).measures.items()))
    assert desk.figure("Overview", measure) == pytest.approx(truth)
    assert desk.figure("Solver", "Method") == "convolution"
    assert desk.session.result.elements[station].distribution.sum() == pytest.approx(1)
    for title in ("Occupancy", "Sojourn time"):
        assert desk.chart(title).series
