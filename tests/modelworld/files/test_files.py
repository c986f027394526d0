import json
import re
from pathlib import Path

import jsonschema
import numpy as np
import pytest

from macom.bundled import bundled
from macom.modelworld import limits
from macom.modelworld.elements import Link, Sink, Station
from macom.modelworld.files import model_file
from macom.modelworld.files.model_file import dumps, examine, load, loads, read, save
from macom.modelworld.files.schema import schema_text
from macom.modelworld.model import Model
from macom.modelworld.network.resolving import resolve
from macom.modelworld.problems import ModelError
from tests.modelworld.samples import GONE, model, text, tree

FROZEN = sorted((Path(__file__).parent / "frozen").glob("*.macom"))
MODELS = [*FROZEN, *bundled("examples").glob("*.macom"), *Path(__file__).parents[2].glob("cases/*/*.macom")]
SCHEMA = jsonschema.Draft202012Validator(json.loads(schema_text()))


def refusal(written):
    with pytest.raises(ModelError) as caught:
        loads(written)
    return str(caught.value)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"macom": GONE}, 'macom: It is missing. Add "macom": 1.'),
        ({"links": GONE}, 'links: It is missing. Add "links": [].'),
        ({"elements": GONE}, "elements: It is missing."),
        ({"macom": 2, "novelty": 1}, "format version 2, from a newer MACOM"),
        ({"macom": True}, "Write 1, without quotes"),
        ({"macom": "1"}, "Write 1, without quotes"),
        ({"titel": "x"}, "Did you mean 'title'?"),
        (
            {"elements__line__server": 2},
            "station 'line', server: There is no key 'server' here. Did you mean 'servers'?",
        ),
        (
            {"elements__line__service__maen": 2},
            "service.maen: There is no key 'maen' here. Did you mean 'mean'?",
        ),
        ({"elements__calls__class_": "a"}, "Did you mean 'class'?"),
        ({"links__0__class_": "a"}, "link from 'calls' to 'line', class_:"),
        ({"elements__line__kind": "staton"}, "Did you mean 'station'?"),
        ({"elements__line__kind": GONE}, "element 'line', kind: It is missing."),
        ({"elements__line__service__type": "poisson"}, 'service.type: "poisson" is not a known type here.'),
        ({"elements__line__discipline": "FCFS"}, "Did you mean 'fcfs'?"),
        ({"elements__line__servers": True}, "It is true. Enter a number or an expression in quotes."),
        ({"elements__line__at": [1]}, "at: It is [1]. Enter a list of 2 entries"),
        ({"elements__calls__batch": {"1": None}}, "batch.1: It is null."),
        ({"elements__calls__arrivals__rate": GONE}, "source 'calls', arrivals.rate: It is missing."),
        ({"links__1": "x"}, "link 2: It is"),
        ({"solver": {"omega": 2}}, "solver.omega: It is 2. Enter a number below 2"),
        ({"elements__line__servers": float("nan")}, "station 'line', servers: It is not a finite number."),
        ({"elements__line__capacity": float("inf")}, '"inf" in quotes'),
        ({"elements__line__capacity": 10**400}, "not a finite number"),
    ],
)
def test_a_fault_is_named_once_with_its_place_and_cure(changes, message):
    said = refusal(text(**changes))
    assert message in said
    assert "\n" not in said


def test_all_faults_come_at_once_with_their_owners():
    with pytest.raises(ModelError) as caught:
        model(elements__line__servers=None, elements__calls__sped=1, links__1__wieght=2)
    owners = {(problem.element, problem.link, problem.field) for problem in caught.value.problems}
    assert owners == {("line", None, "servers"), ("calls", None, "sped"), (None, 1, "wieght")}


@pytest.mark.parametrize(
    ("old", "new", "cure"),
    [
        ('"capacity": 3', '"capacity": 3,', "Remove the comma"),
        ('"capacity": 3', '"capacity": 3,5', "decimals with a point"),
        ('"capacity": 3', "'capacity': 3", "straight double quotes"),
        ('"capacity": 3', '"capacity": “3”', "straight double quotes"),
        ('"capacity": 3', '"capacity": 3 // lines', "no comments"),
        ('"capacity": 3', '"capacity": inf', "between double quotes"),
        ('"capacity": 3', '"capacity": 1/3', "between double quotes"),
        ('"capacity": 3', '"capacity": .5', "as in 0.5"),
        ('"capacity": 3', '"capacity": 3 "servers": 1', "comma or a colon"),
    ],
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_broken_json_is_reported_with_its_line(old, new, cure, line_end):
    line = text()[: text().index(old)].count("\n") + 1
    said = refusal(text().replace(old, new).replace("\n", line_end))
    assert int(re.search(r"line (\d+)", said)[1]) in (line, line + (cure == "Remove the comma"))
    assert cure in said


def test_a_repeated_name_is_an_error():
    twice = text().replace('"done": {', '"line": {"kind": "sink"}, "done": {')
    assert "'line' is given more than once" in refusal(twice)
    assert "station 'line', capacity:" in refusal(text().replace('"capacity"', '"capacity": 1, "capacity"'))


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ("", "empty"),
        ("[1, 2]", "not a MACOM model"),
        ('{"name": "package"}', "not a MACOM model"),
        (text()[:-30], "valid JSON"),
        ("[" * 50_000, "nested"),
        ('{"macom": 1, "title": ' + "[" * 30 + "]" * 30 + "}", "nested"),
        ('{"macom": 1, "title": "\\ud800"}', "half of a character"),
        ('{"macom": 1, "elements": {"\\udc00": 1}}', "half of a character"),
        ('{"macom": ' + "9" * 10_000 + "}", "format version"),
        (text(parameters={"x" * 2000: 1}), "Shorten it"),
        (text(parameters={f"p{i}": "1+" * 4000 for i in range(200)}), "characters in all"),
        (text(elements={str(i): 1 for i in range(limits.MAX_ELEMENTS + 1)}), "5,001 elements"),
        ("[" + "0," * limits.MAX_VALUES + "0]", "values"),
        (text(notes=[None] * 200_000), "lists and parts"),
        (text(notes=[1] * 1000), "There are more problems"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_no_model_or_too_much_is_refused(written, message):
    assert message in refusal(written)


def test_missing_and_oversized_files_are_refused(tmp_path):
    with pytest.raises(ModelError, match="There is no file"):
        load(tmp_path / "absent.macom")
    with pytest.raises(ModelError, match="is a folder"):
        load(tmp_path)
    with (tmp_path / "huge.macom").open("wb") as file:
        file.truncate(limits.MAX_MODEL_BYTES + 1)
    with pytest.raises(ModelError, match="larger than 10 MB"):
        load(tmp_path / "huge.macom")


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *(
            (unicode, "Größe 队列")
            for unicode in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        ("cp1252", "Größe café €"),
        ("cp1250", "źródło zgłoszeń"),
        ("cp1251", "очередь вызовов"),
        ("cp1253", "ουρά κλήσεων"),
        ("cp932", "待ち行列 サーバー"),
    ],
)
def test_any_encoding_gives_the_same_model_and_a_guess_is_announced(tmp_path, encoding, name):
    written = text().replace('"line"', f'"{name}"')
    path = tmp_path / "modèle 模型.macom"
    path.write_bytes(written.replace("\n", "\r\n").encode(encoding))
    opened, warnings = read(path)
    assert opened == loads(written)
    assert [encoding in warning.message for warning in warnings] == [True] * encoding.startswith("cp")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"PK\x03\x04abc", "archive"),
        ("ééé\n".encode() + b"\xe9", "Line 2 is not valid UTF-8"),
        (b"\x89PNG\0\0\0\x01", "not text"),
    ],
)
def test_what_is_not_text_is_refused(tmp_path, data, message):
    (tmp_path / "a.macom").write_bytes(data)
    with pytest.raises(ModelError, match=message):
        load(tmp_path / "a.macom")


def examined(tmp_path, **changes):
    (tmp_path / "a.macom").write_text(text(**changes))
    opened, problems = examine(tmp_path / "a.macom")
    return opened, [(problem.element or problem.link, problem.field) for problem in problems]


def test_examine_lists_shape_and_meaning_together(tmp_path):
    assert examined(tmp_path) == (model(), [])
    assert examined(
        tmp_path, elements__calls__arrivals=5, elements__line__servers=-1, links__1__to="don"
    ) == (
        None,
        [("calls", "arrivals"), ("line", "servers"), (1, "to")],
    )
    assert examine(tmp_path / "absent.macom")[0] is None


@pytest.mark.parametrize(
    "changes",
    [
        {"elements__line__kind": "staton"},
        {"elements__line": 5},
        {"elements__line__service": 5},
        {"parameters__load": None},
        {"parameters": GONE, "paramters": {"load": 1}},
        {"links__0__to": 5},
        {"links": 5},
    ],
)
def test_a_fault_of_shape_causes_no_false_alarm_elsewhere(tmp_path, changes):
    assert len(examined(tmp_path, **changes)[1]) == 1


@pytest.mark.parametrize("path", MODELS, ids=lambda path: path.stem)
def test_saving_changes_nothing_and_fits_the_schema(path):
    written = dumps(load(path))
    assert loads(written) == load(path)
    assert dumps(loads(written)) == written
    SCHEMA.validate(json.loads(written))


def test_an_unfinished_drawing_is_saved_as_it_is(tmp_path):
    drawing = Model(
        elements={'a\n`"': Station(servers="2 +", at=(0.1, -3)), "": Sink()}, links=[Link(from_="x", to="")]
    )
    for unfinished in (drawing, Model()):
        save(unfinished, tmp_path / "a.macom")
        assert load(tmp_path / "a.macom") == unfinished


def test_numbers_from_python_are_saved_as_json():
    changed = model().model_copy(update={"parameters": {"a": np.int64(3), "b": np.float32(0.5), "c": np.inf}})
    assert loads(dumps(changed)).parameters == {"a": 3, "b": 0.5, "c": "inf"}


def test_what_could_not_be_opened_does_not_replace_a_file(tmp_path):
    save(model(), tmp_path / "a.macom")
    with pytest.raises(ModelError, match="Shorten it"):
        save(Model(parameters={"x" * 5000: 1}), tmp_path / "a.macom")
    assert load(tmp_path / "a.macom") == model()


def test_a_small_change_is_one_line_of_a_diff():
    before, after = (set(dumps(model(elements__line__capacity=n)).splitlines()) for n in (3, 4))
    assert after - before == {
        '    "line": {"kind": "station", "service": {"type": "exponential", "mean": 1}, "capacity": 4},'
    }


def test_the_frozen_file_of_version_1_keeps_its_meaning():
    network = resolve(load(Path(__file__).parent / "frozen" / "version-1.macom"))
    rates = {name: source.process.rate * source.mean_batch for name, source in network.sources.items()}
    assert rates == pytest.approx({"poisson": 0.5, "ipp": 1, "mmpp": 8 / 3, "map": 1.5, "renewal": 0.25})
    means = {name: station.service(1).mean for name, station in network.stations.items()}
    assert means == pytest.approx({"front": 3, "hyper": 0.5, "cox": 1, "general": 0.75, "fitted": 6})
    assert [demand.holds for demand in network.stations["front"].demands] == [{"trunks": 1}, {"trunks": 2}]
    assert not network.warnings


def test_the_frozen_file_of_general_times_keeps_its_meaning():
    network = resolve(load(Path(__file__).parent / "frozen" / "version-1-times.macom"))
    assert {name: source.gaps.mean for name, source in network.sources.items()} == {"clock": 4, "log": 8}
    means = {name: station.demands[1].general.mean for name, station in network.stations.items()}
    assert means == pytest.approx({"front": 0.75, "middle": 2, "back": 1.5})
    assert [demand.patience.mean for demand in network.stations["front"].demands] == [5, 3]


def test_the_frozen_file_of_lines_modes_and_forks_keeps_its_meaning():
    network = resolve(load(Path(__file__).parent / "frozen" / "version-1-elements.macom"))
    backlog, oven = network.stations["backlog"], network.stations["oven"]
    assert (backlog.line.rank, backlog.line.overtaking, backlog.initial) == (2, True, (1, 0))
    assert [demand.abandonment for demand in backlog.demands] == [0.1, 0.05]
    assert (oven.servers, oven.bulk, network.most_tasks("split"), network.joins["assemble"].needed) == (
        2,
        (2, 4),
        5,
        4,
    )
    assert [change.after and change.after.mean for change in network.modes["shift"].changes] == [8, None]
    assert network.visitors["oven"] == [1] and network.visitors["done"] == [0] and not network.warnings


def test_the_frozen_file_with_a_schedule_keeps_its_meaning():
    network = resolve(load(Path(__file__).parent / "frozen" / "version-1-schedule.macom"))
    assert (network.schedule.starts, network.schedule.label(1)) == ((0, 6, 24), "day")
    assert network.sources["calls"].process.rate == 4 and network.stations["agents"].servers == 7


def test_the_frozen_file_of_an_import_keeps_its_meaning():
    imported = load(Path(__file__).parent / "frozen" / "version-1-imported.macom")
    with pytest.raises(ModelError, match=r"^station 'front': Its trace was not read.$"):
        resolve(imported)
    network = resolve(imported.model_copy(update={"remarks": imported.remarks[1:]}))
    assert list(map(str, network.warnings)) == ["An index was left out."]
    assert network.stations["front"].blockable and network.forks["spread"].branches == {1: 0.25, 2: 0.75}


def test_the_frozen_files_use_every_key():
    def used(part):
        if hasattr(type(part), "model_fields"):
            yield from ((type(part).__name__, name) for name in part.model_fields_set)
            part = dict(part)
        for inner in (
            part.values() if isinstance(part, dict) else part if isinstance(part, list | tuple) else ()
        ):
            yield from used(inner)

    schema = Model.model_json_schema(by_alias=False)
    parts = {"Model": schema, **schema["$defs"]}
    keys = {(name, key) for name, part in parts.items() for key in part.get("properties", ())}
    assert keys - {key for path in FROZEN for key in used(load(path))} == set()


def test_an_older_file_is_migrated(monkeypatch):
    monkeypatch.setattr(model_file, "FORMAT_VERSION", 2)
    monkeypatch.setitem(model_file.MIGRATIONS, 1, lambda old: old | {"title": "migrated"})
    assert model_file._current(tree()) == tree(macom=2, title="migrated")


def test_the_published_schema_is_current():
    published = (bundled("resources") / "macom.schema.json").read_text(encoding="utf-8")
    assert published == schema_text(), "Run: python scripts/schema.py"


@pytest.mark.parametrize(
    "changes",
    [{"links": GONE}, {"elements__done__kind": GONE}, {"elements__calls__class_": "a"}, {"macom": 2}],
)
def test_the_schema_refuses_what_the_reader_refuses(changes):
    with pytest.raises(jsonschema.ValidationError):
        SCHEMA.validate(tree(**changes))
