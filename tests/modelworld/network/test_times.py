"""General times in the model world: their numbers, their faults, and edits of models that have them."""

import json

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import macom
from macom.modelworld import limits
from macom.modelworld.editing.clipboard import extract, paste
from macom.modelworld.editing.parameter_types import uses
from macom.modelworld.editing.renaming import rename_parameter
from macom.modelworld.editing.summaries import summary
from macom.modelworld.files.model_file import dumps, examine, loads
from macom.modelworld.network.times import time_of
from tests.modelworld.samples import model, text

SCIPY = {
    "uniform": lambda low, high: stats.uniform(low, high - low),
    "lognormal": lambda mean, sd: stats.lognorm(sd, scale=np.exp(mean)),
    "gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "normal": lambda mean, sd: stats.truncnorm(-mean / sd, np.inf, mean, sd),
    "pareto": lambda shape, least: stats.pareto(shape, scale=least),
}
BY_MOMENTS = [
    kind(mean=2.5, cv=cv)
    for kind in (macom.Lognormal, macom.Gamma, macom.Weibull)
    for cv in (0.01, 0.6, 1, 30)
]
SMOOTH = [
    *BY_MOMENTS,
    macom.Uniform(low=0, high=3),
    macom.Uniform(low=2, high=2.5),
    macom.Normal(mean=1, sd=3),
    macom.Normal(mean=5, sd=0.5),
    macom.Pareto(shape=2.5, minimum=3),
    macom.Pareto(shape=1.5, minimum=3),
]


def in_scipy(time):
    return SCIPY[time.type](time.first, time.second)


@pytest.mark.parametrize("written", SMOOTH, ids=str)
def test_the_mean_and_cv_are_those_of_scipy(written):
    time = time_of(written, {})
    truth = in_scipy(time)
    assert (time.mean, time.cv) == approx((truth.mean(), truth.std() / truth.mean()), rel=1e-9)
    if written in BY_MOMENTS:
        assert (time.mean, time.cv) == (written.mean, written.cv)
    else:
        assert (time.first, time.second) == tuple(written.model_dump(exclude={"type"}).values())


@pytest.mark.parametrize("values", [np.arange(1, 4), np.arange(1.0, 4), (1, "two", 3.0)])
def test_samples_from_python(values):
    time = time_of(macom.Samples(values=values), {"two": 2})
    assert (time.mean, time.cv) == approx((2, stats.variation([1, 2, 3])))


@pytest.mark.parametrize("field", ["service", "patience", "classes.a.patience"])
@pytest.mark.parametrize(
    ("time", "message"),
    [
        ({"type": "lognormal", "mean": 1}, ".cv: It is missing. Add it, as a number or an expression"),
        (
            {"type": "lognorm", "mean": 1},
            '.type: "lognorm" is not a known type here. Did you mean \'lognormal',
        ),
        ({"value": 1}, ".type: It is missing. Add it, as one of: exponential, "),
        ({"type": "deterministic", "value": 1, "values": 1}, ".values: There is no key 'values' here. Did"),
        ({"type": "deterministic", "value": [1]}, ".value: It is [1]. Enter a number or an expression"),
        ({"type": "deterministic", "value": 0}, ".value: It is 0. Enter a finite number above 0."),
        ({"type": "uniform", "low": 2, "high": 1}, ".high: It is 1, and so below the low end of 2."),
        ({"type": "gamma", "mean": 1, "cv": 1e-9}, ".cv: It is 1e-09. Enter from 0.0001 to 1000"),
        ({"type": "pareto", "shape": 1, "minimum": 1}, ".shape: It is 1, which gives no mean."),
        ({"type": "samples", "values": 3}, ".values: It is 3. Enter a list in [ ]."),
        ({"type": "samples", "values": [1, None]}, ".values[2]: It is null. Enter a number"),
        ({"type": "samples", "values": []}, ".values: It holds no time above 0."),
        ({"type": "samples", "values": [1, -2]}, ".values: Entry 2 is -2. Enter finite times of 0 or more."),
        ({"type": "samples", "values": [1, "lod"]}, ".values: Entry 2: 'lod' is not a parameter"),
        ([1], ": It is [1]. Enter "),
    ],
)
def test_a_wrong_time_has_one_clear_error(tmp_path, field, time, message):
    own = {"classes": {"a": {"patience": time}}} if "." in field else {field: time}
    changes = {f"elements__line__{key}": value for key, value in own.items()}
    (path := tmp_path / "wrong.macom").write_text(text(classes={"a": {}}, **changes))
    (problem,) = examine(path)[1]
    assert str(problem).startswith(f"station 'line', {field}{message}")


def test_a_huge_whole_sample_is_an_error():
    with pytest.raises(ValueError, match="Entry 2"):
        time_of(macom.Samples(values=[1, 10**400]), {})


def general():
    return model(
        parameters={"load": 2, "k": 2, "unused": 1, "samples": 3},
        elements__calls__arrivals={"type": "samples", "values": [0.25, "1.5/load"]},
        elements__line__service={"type": "deterministic", "value": "samples"},
        elements__line__patience={"type": "erlang", "phases": "k", "mean": "2*load"},
    )


def test_parameters_are_renamed_within_times():
    renamed = rename_parameter(rename_parameter(general(), "load", "a"), "samples", "b").elements
    assert renamed["calls"].arrivals == macom.Samples(values=[0.25, "1.5/a"])
    assert (renamed["line"].service.value, renamed["line"].patience.mean) == ("b", "2*a")
    assert uses(general()) == {"load": "real", "k": "count", "unused": "real", "samples": "real"}


def test_a_copy_takes_the_parameters_of_its_times():
    pasted, _ = paste(macom.Model(), loads(dumps(extract(general(), ["line"]))), (0, 0))
    assert list(pasted.parameters) == ["load", "k", "samples"]
    assert pasted.elements["line"].patience == general().elements["line"].patience


def test_the_summaries_name_general_times():
    words = {name: summary(part, general().parameters) for name, part in general().elements.items()}
    assert words["calls"] == ["measured gaps", "rate 2"]
    assert words["line"][1:] == ["fixed service 3", "2 waiting places", "Erlang patience 4"]


def test_the_most_samples_are_saved_in_short_lines(tmp_path):
    values = (np.random.default_rng(1).exponential(size=limits.MAX_SAMPLES) / 1000).tolist()
    whole = model(elements__line__service={"type": "samples", "values": values})
    macom.save(whole, path := tmp_path / "many.macom")
    assert max(map(len, path.read_text().splitlines())) < 150
    assert json.loads(path.read_text())["elements"]["line"]["service"]["values"] == values
    assert not macom.check(whole)
    source = macom.Source(arrivals=macom.Samples(values=[1]))
    more = whole.model_copy(update={"elements": whole.elements | {"calls": source}})
    assert "service.values: With these, the model has over 300,000 samples" in str(macom.check(more)[0])
