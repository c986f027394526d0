"""Fields that become parameters, and the common measures."""

import pytest

import macom
from macom.bundled import bundled
from macom.modelworld.editing.common_measures import common_measures
from macom.modelworld.editing.edits import changed, with_element
from macom.modelworld.editing.number_fields import number_fields, with_fields
from macom.modelworld.network.resolving import check, resolve
from tests.analysis.studies.models import group

EXAMPLES = sorted(bundled("examples").glob("*.macom"))


def errors(model, parameters=None):
    return [str(problem) for problem in check(model, parameters) if problem.severity == "error"]


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_every_field_and_every_common_measure_leaves_the_model_sound(path):
    model = macom.load(path)
    assert errors(with_fields(model, *number_fields(model))) == []
    measures = {f"m{at}": f"{own.expression} {own.goal}" for at, own in enumerate(common_measures(model))}
    assert measures and errors(changed(with_fields(model, *measures.values()), measures=measures)) == []


def test_the_waiting_places_stay_as_the_servers_are_varied():
    model = with_element(
        group(), "trunks", macom.Station(service=macom.Erlang(phases=2, mean=1), capacity=10)
    )
    assert number_fields(model)["trunks_servers"].label == "servers, keeping 9 waiting places"
    station = resolve(with_fields(model, "trunks_servers"), {"trunks_servers": 20}).stations["trunks"]
    assert (station.servers, station.capacity) == (20, 29)


def test_shares_and_generators_stay_balanced():
    arrivals = macom.MMPP(Q=[[-3, 1, 2], [1, -1, 0], [4, 0, -4]], rates=[1, 2, 3])
    service = macom.Hyperexponential(probabilities=[0.25, 0.75], rates=[1, 3])
    model = with_element(group(), "calls", macom.Source(arrivals=arrivals, batch={"1": 0.5, "2": 0.5}))
    model = with_element(model, "trunks", macom.Station(service=service, capacity=5))
    changes = {
        "calls_Q_1_2": 5,
        "calls_Q_1_3": 7,
        "calls_batch_2": 0.1,
        "trunks_service_probabilities_1": 0.5,
    }
    assert not {"calls_Q_1_1", "calls_Q_2_3"} & number_fields(model).keys()
    network = resolve(with_fields(model, *changes), changes)
    # The phases have the weights 1, 5 and 7/4.
    assert network.sources["calls"].process.rate == pytest.approx((1 + 10 + 21 / 4) / (31 / 4))
    assert network.sources["calls"].mean_batch == pytest.approx(1.1)
    assert network.stations["trunks"].service(0).mean == pytest.approx(0.5 + 0.5 / 3)
