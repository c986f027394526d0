"""Chain, reference and simulation agree on networks with lines, modes, forks and the further disciplines."""

import pytest

from tests.properties.campaign import disagreements
from tests.properties.extended_models import extended_model


@pytest.mark.parametrize("seed", [*range(9), 10, 53])  # the last two have blocked servers and branches
def test_all_three_agree(seed):
    assert not disagreements(*extended_model(seed, 14), seed)


def test_a_fork_that_also_forks_its_own_tasks_does_not_count_the_customers():
    assert not disagreements(*extended_model(1484, 20), 1484)
