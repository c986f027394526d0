"""Studies by simulation, against the closed forms of the same models."""

import json
import math
import pickle

import pytest
from pytest import approx

import macom
from macom import Estimate
from macom.analysis.engines.simulation import replications
from macom.analysis.estimating import forecast
from macom.analysis.studies import running
from macom.analysis.studies.goals import Goal
from macom.analysis.studies.points import Point, PointSolver
from macom.analysis.studies.processes import ProcessWorker
from macom.analysis.studies.workers import Crew
from macom.modelworld.editing.edits import changed
from macom.plots.subjects.studies import study_charts
from macom.runtime.errors import NotKnown
from tests.analysis.studies.models import erlang_b, erlang_c, group, queue
from tests.networks import network, source, station

COARSE = {"method": "simulation", "precision": 0.1}


def covers(estimate, truth):
    """Within two half-widths, so that no change of the random numbers upsets a test."""
    return abs(estimate - truth) <= 2 * estimate.half_width


def numbers(sweep):
    """All that the points' numbers carry."""
    return [
        (name, repr(float(own)), own.half_width, own.below)
        for point in sweep.points
        for name, own in (point.measures | point.figures).items()
        if own is not None
    ]


@pytest.fixture(scope="module")
def swept():
    """Nobody is ever refused by 60 lines."""
    return macom.sweep(group(), {"lines": [5, 10, 60]}, max_seconds=1, **COARSE)


class TestSweep:
    def test_its_points_are_estimates(self, swept):
        five, ten, sixty = (point.measures["blocking"] for point in swept.points)
        assert covers(five, erlang_b(5, 8)) and covers(ten, erlang_b(10, 8))
        assert sixty.below and erlang_b(60, 8) < sixty
        assert not swept.exact and any("At lines = 60: The simulation ran out" in w for w in swept.warnings)
        assert numbers(pickle.loads(pickle.dumps(swept))) == numbers(swept)

    def test_json_and_tables_have_the_half_widths(self, swept):
        five, _, sixty = (point.measures["blocking"] for point in swept.points)
        first, _, last = json.loads(json.dumps(swept.to_dict(), allow_nan=False))["points"]
        assert (first["exact"], first["half_widths"]["measures"]) == (False, {"blocking": five.half_width})
        assert (first["below"]["measures"], last["below"]["measures"]) == ({}, {"blocking": sixty})
        assert first["half_widths"]["figures"]["trunks.mean_number"] > 0
        pytest.importorskip("pandas")
        frame = swept.to_pandas()
        assert (frame["blocking"][0], frame["blocking, half-width"][0]) == (five, five.half_width)
        assert math.isnan(frame["blocking"][2]) and frame["blocking, below"][2] == sixty

    def test_plots_have_them(self, swept):
        (chart,) = study_charts(swept)
        intervals = chart.series[0].intervals
        assert list(intervals.half_widths) == [p.measures["blocking"].half_width for p in swept.points]
        assert list(intervals.below) == [False, False, True] and "95% confidence" in chart.cautions[0]
        grid = macom.sweep(group(), {"lines": [3, 4, 5], "load": [8, 9]}, **COARSE)
        (chart,) = study_charts(grid, heat_map=True)
        corner = grid.point({"lines": 5, "load": 8}).measures["blocking"]
        assert chart.intervals.half_widths[0, 2] == corner.half_width and "estimates" in chart.notes[-1]
        assert macom.plot(grid, heat_map=True).axes

    def test_a_journal_keeps_them(self, tmp_path, monkeypatch):
        options = {"journal": tmp_path / "points.jsonl", "max_seconds": 0.5, **COARSE}
        first = macom.sweep(group(), {"lines": [5, 60]}, **options)
        monkeypatch.setattr(PointSolver, "solve", None)
        again = macom.sweep(group(), {"lines": [5, 60]}, **options)
        assert numbers(again) == numbers(first) and again.to_dict() == first.to_dict()
        with pytest.raises(macom.ModelError, match="cannot be resumed"):
            macom.sweep(group(), {"lines": [5, 60]}, seed=1, **options)

    def test_each_point_is_the_lone_solve_with_the_same_seed(self):
        found = macom.sweep(group(), {"lines": [4, 5]}, seed=7, **COARSE).points[1].measures["blocking"]
        alone, other = (macom.solve(group(lines=5), seed=s, **COARSE).measures["blocking"] for s in (7, 8))
        assert found == alone != other

    def test_exact_and_simulated_points_mix(self):
        mixed = macom.sweep(group(), {"lines": [3, 9, 4]}, max_states=6, or_simulate=True, precision=0.1)
        assert [point.exact for point in mixed.points] == [True, False, True]
        assert mixed.points[2].measures["blocking"] == approx(erlang_b(4, 8))
        assert [row[2] is None for row in mixed.plain_table()[1:]] == [True, False, True]
        assert mixed.simulation_note().startswith("Simulated at 1 of 3 points")

    def test_processes_give_the_same_figures_and_are_no_more_than_the_cores(self, monkeypatch):
        monkeypatch.setenv("MACOM_THREADS", "2")
        grid, employed, employ = {"load": "6:9:8"}, [], Crew.employ
        alone = macom.sweep(group(), grid, jobs=1, **COARSE)
        monkeypatch.setattr(running, "_WORTH_SECONDS", 1e-9)
        monkeypatch.setattr(running, "_BRIEF_SIMULATION_SECONDS", 1e9)
        monkeypatch.setattr(Crew, "employ", lambda *both: employed.append(both) or employ(*both))
        assert numbers(macom.sweep(group(), grid, jobs=8, **COARSE)) == numbers(alone) and len(employed) == 1
        worker = ProcessWorker(alone.model)
        try:
            (point,) = worker.solve([{"load": 6.0}])
        finally:
            worker.close()
        assert point == alone.points[0] and point.replicated("blocking").left_out.std() > 0

    def test_long_simulations_keep_all_cores_to_themselves(self, monkeypatch):
        monkeypatch.setattr(running, "_WORTH_SECONDS", 1e-9)
        monkeypatch.setattr(running, "_BRIEF_SIMULATION_SECONDS", 0)
        monkeypatch.setattr(Crew, "employ", lambda *_: pytest.fail("A process was started."))
        assert macom.sweep(group(), {"load": "6:9:6"}, jobs=8, **COARSE).complete

    def test_a_cluster_gives_the_same_figures_with_one_core_for_each_thread(self, monkeypatch):
        distributed = pytest.importorskip("distributed")
        monkeypatch.delenv("MACOM_THREADS", raising=False)
        grid, cores, count = {"load": "6:9:4"}, set(), replications.core_count
        alone = macom.sweep(group(), grid, jobs=1, **COARSE)
        monkeypatch.setattr(replications, "core_count", lambda: cores.add(count()) or count())
        local = {"host": "127.0.0.1", "protocol": "tcp", "processes": False, "dashboard_address": None}
        local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
        with (
            distributed.LocalCluster(n_workers=1, threads_per_worker=2, **local) as own,
            distributed.Client(own) as client,
        ):
            assert numbers(macom.sweep(group(), grid, scheduler=client, **COARSE)) == numbers(alone)
        assert cores == {1}

    def test_a_point_is_cancelled_while_it_runs(self):
        def cancel(doing, _share):
            if "simulating" in doing:
                raise KeyboardInterrupt

        with pytest.raises(KeyboardInterrupt) as caught:
            macom.sweep(group(), {"lines": [60]}, progress=cancel, max_seconds=1e4, **COARSE)
        assert not caught.value.finished.points


def test_the_forecast_of_a_model_that_is_too_large_is_that_of_its_simulation():
    stations = {name: station(2, capacity=30) for name in "abcdefghij"}
    line = network([">".join(["s", *stations, "done"])], {"s": source(1), **stations})
    assert forecast(line).way == "chain" and forecast(line).size.memory > 1e15
    allowed = forecast(changed(line, solver=changed(line.solver, or_simulate=True)))
    assert allowed.way == "simulation" and allowed.size.memory < 1e9


@pytest.mark.parametrize(
    ("goal", "loss", "truths"),
    [
        ("loss <= 0.01", Estimate(1e-6, 1e-6, True), {True}),
        ("loss >= 0.01", Estimate(1e-6, 1e-6, True), {False}),
        ("loss <= 1e-9", Estimate(1e-6, 1e-6, True), {False, True}),
        ("loss >= 1e-9", Estimate(1e-6, 1e-6, True), {False, True}),
        ("loss <= 0.01", Estimate(0.0101, 0.0002), {False, True}),
        ("loss <= 0.01 or lines > 5", Estimate(0.0101, 0.0002), {True}),
        ("loss <= 0.01 and lines < 5", Estimate(0.0101, 0.0002), {False}),
        ("not fine and lines > 5", Estimate(0.0101, 0.0002), {False, True}),
        ("not fine and lines > 5", Estimate(0.0103, 0.0002), {True}),
    ],
)
def test_what_an_interval_or_a_bound_says_of_a_goal(goal, loss, truths):
    own = Goal(group(measures={"loss": "calls.call_congestion", "fine": "loss <= 0.01"}), goal)
    holds = {condition.name: float(max(truths)) for condition in own.conditions}
    point = Point({}, holds | {"loss": loss, "lines": 10.0}, confidence=0.95)
    assert own.is_in_doubt(point) == (len(truths) == 2)
    assert bool(own.out_of_sight(point)) == (len(truths) == 2 and loss.below)
    assert list(own.aims(point.measures)) == [loss] * (len(truths) == 2 or loss == 0.0103)


class TestSizing:
    def test_a_plain_answer_and_no_time_spent_on_plain_points(self):
        assert erlang_b(13, 8) > 0.03 > 0.024 > 0.018 > erlang_b(14, 8)
        found = macom.size(group(), "lines", 1, 500, "blocking <= 0.024", max_seconds=1e4, **COARSE)
        assert (found.value, found.interval, found.in_doubt, found.warnings) == (14, (14, 14), False, [])
        blocking = found.measures["blocking"]
        assert covers(blocking, erlang_b(14, 8)) and blocking.half_width <= 0.1 * 0.024
        assert found.to_dict()["half_widths"]["measures"] == {"blocking": blocking.half_width}
        assert found.points[-1].measures["blocking"].below and found.points[-1].stopped == "decided"

    def test_a_limit_within_the_noise_leaves_a_doubt(self):
        limit = float(macom.solve(group(lines=12), **COARSE).measures["blocking"])
        found = macom.size(group(), "lines", 1, 40, f"blocking <= {limit}", **COARSE)
        assert found.interval == (12, 13) and found.in_doubt and "≈" in found.summary()
        (warning,) = found.warnings
        assert "lines = 12 may" in warning and "lines = 13 surely" in warning and "precision" in warning
        assert [row[1][:8] for row in found.table()[1:] if row[0] in (11, 12, 13)] == [
            "no",
            "probably",
            "yes",
        ]

    def test_a_real_value_has_the_digits_that_the_noise_allows(self):
        found = macom.size(
            group(), "load", 1.0, 100, f"blocking <= {erlang_b(10, 7.123)}", largest=True, **COARSE
        )
        low, high = found.interval
        assert 6.5 < low < 7.123 < high < 7.8 and low <= found.value <= high
        assert found.value == round(found.value, 2) and len(found.points) < 16 and not found.warnings

    def test_a_bound_meets_a_limit_above_it_and_misses_one_that_it_must_exceed(self):
        assert macom.size(group(), "lines", 50, 60, "blocking <= 0.01", **COARSE).value == 50
        with pytest.raises(macom.NotSolved, match=r"meets the goal. The nearest .* is below"):
            macom.size(group(), "lines", 50, 52, "blocking >= 0.01", **COARSE)

    @pytest.mark.parametrize("goal", ["blocking <= 1e-12", "blocking >= 1e-12"])
    def test_a_bound_above_the_limit_decides_nothing(self, goal):
        with pytest.raises(macom.NotSolved, match="shows only that blocking is below"):
            macom.size(group(), "lines", 50, 90, goal, max_seconds=0.5, **COARSE)

    def test_noise_is_not_taken_for_a_turn(self):
        """The load that is carried is the same on any number of lines."""
        found = macom.size(queue(), "lines", 12, 30, "trunks.throughput >= 7", **COARSE)
        assert len({float(point.measures["trunks.throughput"]) for point in found.points}) > 2
        assert found.value == 12 and not any("monotone" in warning for warning in found.warnings)

    def test_a_true_turn_is_seen(self):
        found = macom.size(group(), "lines", 1, 30, "abs(blocking - 0.45) <= 0.1", **COARSE)
        assert found.value == 5 and any("not monotone" in warning for warning in found.warnings)

    def test_a_point_that_is_not_known_is_no_miss(self, monkeypatch):
        result = PointSolver._result

        def unsettled(solver, changes, progress):
            if changes["lines"] == 13:
                raise NotKnown("It had not settled.")
            return result(solver, changes, progress)

        monkeypatch.setattr(PointSolver, "_result", unsettled)
        with pytest.raises(macom.NotSolved, match="lines = 14 meets the goal, but so may smaller"):
            macom.size(group(), "lines", 1, 40, "blocking <= 0.024", **COARSE)


class TestSensitivity:
    def test_the_intervals_hold_the_exact_elasticities(self):
        model = group(capacity="inf", measures={"wait": "trunks.mean_wait"}, load=7, unused=3)
        found = macom.sensitivity(model, "wait", method="simulation", precision=0.05)
        low, high = (erlang_c(10, load) / (10 - load) for load in (7 / 1.0001, 7 * 1.0001))
        truth = {"load": math.log(high / low) / 2e-4, "holding": 1, "unused": 0}
        assert all(covers(found.elasticities[name], exact) for name, exact in truth.items())
        assert found.elasticities["load"].half_width < 0.2 * truth["load"]
        # The unit of time changes no random number, so the runs are far closer than their own 5%.
        assert found.elasticities["holding"].half_width < 0.1
        said = json.loads(json.dumps(found.to_dict(), allow_nan=False))
        assert said["half_widths"]["elasticities"]["load"] == found.elasticities["load"].half_width
        assert study_charts(found)[0].bars[0].intervals and "±" in found.summary() and not said["exact"]

    def test_what_was_never_seen_has_none(self):
        with pytest.raises(macom.NotSolved, match="shows only that blocking is below"):
            macom.sensitivity(group(lines=60), "blocking", max_seconds=0.3, **COARSE)
