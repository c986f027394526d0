"""The product agrees with the reference implementation on random networks."""

import pytest

import macom
from tests.properties import comparing
from tests.properties.random_models import model_of, random_model


@pytest.mark.parametrize("seed", range(100))
def test_every_figure_distribution_and_flow(seed):
    data, reference = random_model(seed)
    found = comparing.steady_numbers(macom.solve(model_of(data)), reference.network)
    assert not comparing.differences(found, comparing.reference_steady_numbers(reference))


@pytest.mark.parametrize("seed", range(40))
def test_waiting_and_sojourn_times(seed):
    data, reference = random_model(seed)
    measures = comparing.passage_measures(reference)
    assert not comparing.measure_differences(macom.solve(model_of(data)), reference, measures)


@pytest.mark.parametrize("seed", range(40, 70))
def test_transients(seed):
    data, reference = random_model(seed)
    measures = comparing.transient_measures(reference.network)
    assert not comparing.measure_differences(macom.solve(model_of(data)), reference, measures)
