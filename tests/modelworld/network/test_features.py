"""What nobody has named is a feature all the same, and rules out every shortcut."""

from dataclasses import dataclass, fields, replace

import pytest

import macom
from macom.analysis.engines.table import ENGINES, solve_network
from macom.analysis.engines.traffic import flows_of
from macom.analysis.settings import Settings
from macom.compiler.bounds.populations import Bounds
from macom.compiler.bounds.relevance import Surroundings
from macom.compiler.generation.chain import build_chain
from macom.compiler.generation.known_states import all_combinations
from macom.compiler.generation.tagging import stands_alone
from macom.modelworld.expressions.syntax import Name
from macom.modelworld.network.features import CORE, EXTENSIONS, NO_CHAIN, SCHEDULE, features_of
from macom.modelworld.network.resolved import Network, ResolvedLink, ResolvedStation
from macom.modelworld.network.resolving import resolve
from macom.runtime.errors import NotApplicable
from tests.networks import CASES, erlang, network, queue, source, station


@dataclass(frozen=True)
class NewStation(ResolvedStation):
    shift: int = 1


@dataclass(frozen=True)
class NewLink(ResolvedLink):
    delay: int | None = None


@dataclass(frozen=True)
class NewNetwork(Network):
    calendar: tuple = ()


def extended(part, kind, **new):
    return kind(**{field.name: getattr(part, field.name) for field in fields(part)}, **new)


def with_station(plain, name, changed):
    return replace(plain, stations=plain.stations | {name: changed})


def with_shift(model, name="q", shift=2):
    plain = resolve(model)
    return with_station(plain, name, extended(plain.stations[name], NewStation, shift=shift))


def test_the_core_is_what_the_cases_use():
    used = set().union(*(resolve(macom.load(path)).features for path in CASES.glob("*/*.macom")))
    assert CORE - used <= {"a 'weight' that reads the state"} and used <= CORE | EXTENSIONS | NO_CHAIN | {
        SCHEDULE
    }


def test_whatever_is_new_is_a_feature():
    plain = resolve(queue(1))
    own, (first, second) = plain.stations["q"], plain.links
    new = {
        "this kind of 'shift'": with_shift(queue(1)),
        "the discipline 'edf'": with_station(plain, "q", replace(own, discipline="edf")),
        "a 'servers' that reads the state": with_station(plain, "q", replace(own, servers=Name("q"))),
        "this kind of 'service'": with_station(
            plain, "q", replace(own, demands=(replace(own.demands[0], service=1.5),))
        ),
        "the kind 'gate'": replace(plain, kinds=plain.kinds | {"m": "gate"}),
        "this kind of 'delay'": replace(plain, links=(first, extended(second, NewLink, delay=2))),
        "this kind of 'calendar'": extended(plain, NewNetwork, calendar=(1, 2)),
    }
    for feature, changed in new.items():
        assert features_of(changed).keys() - CORE == {feature}
    assert with_shift(queue(1), shift=1).features == plain.features


def test_no_engine_takes_an_unbounded_network_that_it_does_not_know():
    with pytest.raises(NotApplicable) as refusal:
        solve_network(Bounds(with_shift(queue(0.5))), Settings())
    shortcuts = [engine for engine in ENGINES if engine.support and engine.long_run]
    assert str(refusal.value).count("station 'q' has this kind of 'shift'") == len(shortcuts) > 3


def test_the_compilers_shortcuts_stand_back_and_the_chain_gives_the_same():
    stations = {"q": station(erlang(2, 1), capacity=3), "b": station(capacity=2)}
    model = network(["s>q>b>done"], {"s": source(0.8), **stations})
    known, unknown = Bounds(resolve(model)), Bounds(with_shift(model))
    assert "b" not in Surroundings(known, "q").elements and "b" in Surroundings(unknown, "q").elements
    assert stands_alone(known, "q") and not stands_alone(unknown, "q")
    assert known.refusals.always_routes("b") and not unknown.refusals.always_routes("b")
    assert flows_of(known).through["q", 0] == 0.8 and flows_of(unknown).through["q", 0] == 0
    assert all_combinations(build_chain(known).layout) is not None
    assert all_combinations(build_chain(unknown).layout) is None
    short, long = (
        solve_network(bounds, Settings()).passage("q", None, False).distribution([0.5, 4]).tail
        for bounds in (known, unknown)
    )
    assert short == pytest.approx(long, rel=1e-10)


def test_no_bound_is_proved_for_what_is_not_known():
    model = network([("s>q", {"when": "q < 5"}), "q>done"], {"s": source(1), "q": station()})
    assert Bounds(resolve(model)).unbounded == [] and Bounds(with_shift(model)).unbounded == ["q"]
