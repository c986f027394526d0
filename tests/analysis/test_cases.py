"""The models with known answers."""

import pytest

import macom
from macom.exchange.opening import open_model
from tests.networks import CASES, expected

LARGE = ("overflow-cell-2", "qvbs-tandem-127", "three-in-line-40", "mmpp-ph-10-100", "mutual-overflow-10")
MODELS = [
    path
    for group in ("core", "waiting", "unbounded", "elements", "general-times")
    for path in sorted((CASES / group).glob("*.macom"))
]
MODELS += [CASES / "large" / f"{name}.macom" for name in LARGE]
MODELS += [path for path in sorted((CASES / "questions").glob("*.macom")) if "command" not in expected(path)]


def assert_right(path, **options):
    result, known = macom.solve(open_model(path).model, **options), expected(path)
    assert result.states == known.get("states", result.states)
    for name, want in known.get("measures", {}).items():
        assert result.measures[name] == pytest.approx(want["value"], rel=0, abs=want["within"]), name
    for place, want in known.get("values", {}).items():
        found = result.to_dict()
        for key in place.split("/"):
            found = found[int(key) if isinstance(found, list) else key]
        assert found == pytest.approx(want["value"], rel=0, abs=want["within"]), place
    return result


@pytest.mark.parametrize("path", MODELS, ids=lambda path: path.stem)
def test_known_answers(path):
    assert_right(path)


@pytest.mark.parametrize("path", sorted((CASES / "jmt").glob("*.jsimg")), ids=lambda path: path.stem)
def test_known_answers_to_jmts_files(path):
    assert assert_right(path).exact


@pytest.mark.parametrize("method", ["csr", "fs", "qbd"])
@pytest.mark.parametrize("name", ["erlang-c", "batch-arrivals"])
def test_each_method_for_repeating_chains(name, method):
    assert assert_right(CASES / "unbounded" / f"{name}.macom", method=method).solver.method == method


@pytest.mark.parametrize("name", ["erlang-c", "batch-arrivals", "jackson", "e2-h3-5"])
def test_a_method_for_finite_chains_truncates(name):
    assert assert_right(CASES / "unbounded" / f"{name}.macom", method="gth").truncations


@pytest.mark.parametrize("path", sorted((CASES / "limits").glob("*.macom")), ids=lambda path: path.stem)
def test_what_lies_beyond_a_limit(path):
    known = expected(path)
    if "exit" in known:
        with pytest.raises(macom.NotSolved, match=known["says"]):
            macom.solve(macom.load(path))
    elif "command" in known:
        found = macom.size(macom.load(path), "n", 1, 400, known["command"][-1])
        assert found.value == known["values"]["parameters/n"]["value"]
    else:
        assert known.get("says", "") in " ".join(assert_right(path).warnings)
