"""The examples are sound, and what their notes say is true."""

import itertools

import pytest
from pytest import approx

import macom
from macom.analysis.cautions import is_on_truncation
from macom.bundled import bundled
from macom.modelworld.network.resolving import check
from macom.plots.kinds import truncation_note
from macom.plots.subjects.occupancy import has_congestion

FOLDER = bundled("examples")


def measures(name, **parameters):
    return macom.solve(macom.load(FOLDER / f"{name}.macom"), parameters=parameters).measures


def rising(values):
    return all(a < b for a, b in itertools.pairwise(values))


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.macom")), ids=lambda path: path.stem)
def test_each_is_explained_and_solves_without_a_warning(path):
    """A truncation within the tolerance is shown as a note."""
    model = macom.load(path)
    assert model.title and model.description and model.notes and model.measures
    assert len({element.at for element in model.elements.values()} - {None}) == len(model.elements)
    assert not check(model)
    result = macom.solve(model)
    assert all(is_on_truncation(own) and truncation_note(result) for own in result.warnings)
    if has_congestion(result) and path.stem != "cell-loss":  # the plot on which it opens
        assert max(own.figures.get("call_congestion") or 0 for own in result.elements.values()) > 1e-6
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


def test_the_day_misses_its_goal_in_some_half_hours():
    result = macom.solve(macom.load(FOLDER / "call-centre-day.macom"))
    assert (
        min(own.measures["service_level"] for own in result.intervals)
        < 0.8
        < result.measures["service_level"]
    )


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


def test_modes_forks_preemption_and_rework_follow_their_formulas():
    """A completion time in Pollaczek and Khinchine's formula; exhaustive polling; Nelson and Tantawi."""
    mean, square = 1 + 4 / 20, 2 * (1 + 4 / 20) ** 2 + 1.5 * 4**2 / 20
    assert measures("breakdowns")["stay"] == approx(mean + 0.6 * square / (2 - 1.2 * mean))
    assert measures("polling")["wait_a"] == approx(0.6 / 0.4 + 0.5 / 2 + (1 - 0.3) / (2 * 0.4))
    assert measures("fork-and-join")["response_time"] == approx((12 - 0.6) / 8 / 0.4)
    assert measures("preemptive-priority")["interrupt_time"] == approx(1 / (5 - 1))
    assert measures("rework")["lead_time"] == approx((1 / (1 - 0.75) + 0.5) / 0.8)


def test_one_till_with_balking_is_a_birth_and_death_process():
    weights = list(itertools.accumulate(range(40), lambda p, n: p * 1.5 / (1 + 0.1 * n), initial=1))
    assert measures("balking", second_from=99)["balk"] == approx(1 - (1 - 1 / sum(weights)) / 1.5)


@pytest.mark.parametrize(
    ("name", "changes", "quoted"),
    [
        ("balking", {}, "So {balk:.0%}"),
        ("balking", {"second_from": 99}, "only, {balk:.0%}"),
        ("breakdowns", {}, "down {down:.0%} of the time, and a job stays for {stay:.1f}."),
        ("breakdowns", {"time_to_failure": 10, "repair_time": 2}, "give {stay:.1f}:"),
        ("bulk-service", {"least": 1}, "runs {running:.0%} of the time and a part waits {wait:.2f}"),
        ("bulk-service", {}, "runs {running:.0%} and a part waits {wait:.2f}"),
        ("hysteresis", {}, "once in {cycle:.0f} time"),
        ("hysteresis", {"abatement": 29}, "29, once in {cycle:.1f}"),
        ("last-come-first-served", {}, "Here {within_3:.0%}"),
        ("last-come-first-served", {"exchange": {"discipline": "fcfs"}}, "against {over_100:.3%}"),
        ("preemptive-priority", {"processor": {"discipline": "priority"}}, "and takes {interrupt_time:.2f}"),
        ("rework", {"failing": 0}, "through in {lead_time:.1f}"),
        ("skill-based-routing", {}, "callers wait {french_wait:.1f}"),
        ("skill-based-routing", {"french_rank": -1}, "they wait {french_wait:.1f}"),
        ("unequal-servers", {"threshold": 1}, "time of {response_time:.2f}"),
        ("unequal-servers", {}, "line gives {response_time:.2f}"),
        ("waiting-for-trunks", {}, "and {voice_lost:.1%} of these"),
        (
            "waiting-for-trunks",
            {"waiting": {"overtaking": True}},
            "{voice_lost:.1%} are, but a video call waits {video_wait:.2f}",
        ),
    ],
)
def test_what_a_note_says_of_a_change(name, changes, quoted):
    """A change is a parameter's value, or fields of an element."""
    model = macom.load(FOLDER / f"{name}.macom")
    elements = {key: own.model_copy(update=changes.get(key, {})) for key, own in model.elements.items()}
    parameters = {key: value for key, value in changes.items() if key in model.parameters}
    found = macom.solve(model.model_copy(update={"elements": elements}), parameters).measures
    assert quoted.format(**found) in model.notes[0].text
