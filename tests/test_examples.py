"""The examples are sound, and what their notes say is true."""

import itertools

import pytest
from pytest import approx

import macom
from macom.bundled import bundled
from macom.modelworld.network.resolving import check

FOLDER = bundled("examples")


def measures(name, **parameters):
    return macom.solve(macom.load(FOLDER / f"{name}.macom"), parameters=parameters).measures


def rising(values):
    return all(a < b for a, b in itertools.pairwise(values))


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.macom")), ids=lambda path: path.stem)
def test_each_is_explained_and_solves_without_a_warning(path):
    model = macom.load(path)
    assert model.title and model.description and model.notes and model.measures
    assert len({element.at for element in model.elements.values()} - {None}) == len(model.elements)
    assert not check(model)
    result = macom.solve(model)
    assert not result.warnings
    assert all(0 < value < float("inf") for value in result.measures.values())


@pytest.mark.parametrize(
    ("name", "quoted"),
    [
        ("mutual-overflow", {"external_1_blocking": 65, "outgoing_blocking": 25, "external_2_blocking": 34}),
        ("overflow-cell", {"blocking_0": 54}),
        ("time-and-call-congestion", {"time_congestion": 43, "call_congestion": 60}),
        ("closed-cycle", {"all_at_node_2": 60}),
        ("central-server", {"all_at_processor": 66}),
        ("retrial-queue", {"attempts_refused": 39, "callers_lost": 11}),
    ],
)
def test_the_percentages_in_the_notes(name, quoted):
    found, note = measures(name), macom.load(FOLDER / f"{name}.macom").notes[0].text
    assert {measure: round(100 * found[measure]) for measure in quoted} == quoted
    assert all(f"{percent}%" in note for percent in quoted.values())


def test_the_loss_group_follows_erlangs_formula():
    blocking = 1.0
    for lines in range(1, 21):
        blocking = 13 * blocking / (lines + 13 * blocking)
    assert measures("erlang-loss")["blocking"] == approx(blocking, rel=1e-8)
    assert f"{blocking:.1%}" in macom.load(FOLDER / "erlang-loss.macom").notes[0].text


def test_radevs_tables():
    """Tables 5.1 and 5.2 of Radev and others (2005)."""
    assert measures("closed-cycle")["all_at_node_2"] == approx(0.601772974, abs=1e-9)
    assert measures("central-server")["all_at_processor"] == approx(0.6578947368, abs=1e-10)


def test_reservation_helps_in_overload():
    assert rising(measures("trunk-reservation", load=2, reserved=r)["overall_loss"] for r in (2, 0))


def test_each_guard_channel_cuts_the_dropping_to_about_a_third():
    found = [measures("guard-channels", guard=guard) for guard in range(5)]
    assert rising(each["blocking"] for each in found)
    assert all(0.25 < b["dropping"] / a["dropping"] < 0.4 for a, b in itertools.pairwise(found))


def test_variable_holding_times_stretch_the_tail():
    steady, variable = (measures("bursty-waiting", cv=cv) for cv in (1, 2))
    assert variable["must_wait"] == approx(steady["must_wait"], rel=0.1)
    assert variable["waits_over_3"] > 3 * steady["waits_over_3"]


def test_wider_calls_are_blocked_more():
    found = measures("multi-rate-link")
    assert rising(found[f"{kind}_blocking"] for kind in ("voice", "data", "video"))


def test_the_web_shop_has_a_product_form_until_the_database_has_phases():
    model = macom.load(FOLDER / "many-users.macom")
    assert macom.solve(model).solver.method == "convolution"
    database = model.elements["database"].model_copy(update={"service": macom.Erlang(phases=2, mean=0.008)})
    with pytest.raises(macom.NotSolved, match="but station 'database' has a queue"):
        macom.solve(
            model.model_copy(update={"elements": model.elements | {"database": database}}), max_states=99
        )


def test_conferences_are_blocked_most_but_less_than_the_links_are_full():
    assert rising(measures("fixed-routes").values())


def test_the_rules_of_the_balancer_in_order():
    model, found = macom.load(FOLDER / "load-balancing.macom"), []
    for rule in ("shortest", "round_robin", "random"):
        elements = model.elements | {"balancer": model.elements["balancer"].model_copy(update={"rule": rule})}
        found.append(macom.solve(model.model_copy(update={"elements": elements})).measures)
    assert rising(each["response_time"] for each in found) and rising(each["loss"] for each in found)


def test_the_measured_times_follow_pollaczek_and_khinchine():
    model = macom.load(FOLDER / "measured-times.macom")
    times, rate = model.elements["desk"].service.values, 10 / 60
    mean, square = (sum(time**power for time in times) / len(times) for power in (1, 2))
    wait, if_exponential = (rate * each / (2 - 2 * rate * mean) for each in (square, 2 * mean**2))
    assert measures("measured-times")["wait"] == approx(wait, rel=1e-9)
    assert f"wait of {wait:.1f} minutes" in model.notes[0].text
    assert f"give {if_exponential:.1f}." in model.notes[0].text


def test_cells_of_one_length_are_lost_far_less_often():
    note, exponential = macom.load(FOLDER / "cell-loss.macom").notes[0].text, 0.4 * 0.6**25 / (1 - 0.6**26)
    assert f"{measures('cell-loss')['cell_loss']:.1e}" in note and f"{exponential:.1e}" in note


def test_the_simulated_call_centre_needs_the_agents_of_its_note():
    model = macom.load(FOLDER / "simulated-call-centre.macom")
    found = macom.run_study(model, 1)
    assert not found.exact and not found.warnings and f"that {found.value} agents" in model.notes[0].text


def test_the_years_until_data_is_lost():
    note = macom.load(FOLDER / "time-to-failure.macom").notes[0].text
    for spares in (1, 2):
        years = measures("time-to-failure", spares=spares)["years_to_loss"]
        assert f"{float(f'{years:.2g}'):,.0f} years" in note


def test_the_reductions_in_the_notes():
    farm, cells = (macom.load(FOLDER / f"{name}.macom") for name in ("server-farm", "separate-cells"))
    assert [macom.estimate(model).states for model in (farm, cells)] == [8_008, 1_300]
    by_chance = farm.elements | {"balancer": farm.elements["balancer"].model_copy(update={"rule": "random"})}
    results = [macom.solve(model) for model in (farm, farm.model_copy(update={"elements": by_chance}))]
    assert [round(result.measures["response_time"], 1) for result in results] == [1.9, 3.2]
    assert "10 parts" in results[1].solver.reason
