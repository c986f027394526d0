"""The product agrees with the reference implementation on random networks."""

import numpy as np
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


@pytest.mark.parametrize("seed", range(0, 100, 4))
def test_spreads_and_first_passages(seed):
    data, reference = random_model(seed)
    measures = comparing.spread_measures(reference) + comparing.first_passage_measures(reference.network)
    assert not comparing.measure_differences(macom.solve(model_of(data)), reference, measures)


@pytest.mark.parametrize("seed", [2, 6, 9, 12, 16, 19, 26, 29])
def test_quantiles_and_the_wait_of_those_who_wait(seed):
    data, reference = random_model(seed)
    result = macom.solve(model_of(data))
    name = max(reference.network.stations, key=lambda name: reference.flow("queued", name))
    wait, figures = reference.passage(name, waiting=True), reference.figures(name)
    share = 1 - (figures["p_wait"] + figures["p_abandon"]) / 2
    assert result.wait_quantile(name, share) == pytest.approx(wait.quantile(share), rel=1e-7)
    tail = result.waiting_time(name, [0.8], given_wait=True).tail
    assert tail == pytest.approx([(1 - wait.cdf(0.8)) / figures["p_wait"]], rel=1e-7)
    assert not comparing.measure_differences(result, reference, [f"sojourn_quantile({name}, 0.7)"])


@pytest.mark.parametrize("seed", range(4, 100, 10))
def test_joint_distributions(seed):
    data, reference = random_model(seed)
    found = macom.solve(model_of(data)).joint("s0", "s1")
    expected = np.zeros_like(found)
    for probability, now in reference.views:
        expected[now.number("s0"), now.number("s1")] += probability
    np.testing.assert_allclose(found, expected, rtol=1e-7)
