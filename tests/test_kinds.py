"""Every kind of element has all its parts. For a new kind, the failure is the list of what is left to do."""

import dataclasses
import re
from pathlib import Path
from typing import Literal, get_args, get_origin

import pytest

import macom
from macom.compiler.machine.program import NODES
from macom.gui.document import Document
from macom.gui.editors import edit_element
from macom.gui.kinds import EDITOR_KINDS, PALETTE
from macom.gui.kinds.symbols import symbol_icon
from macom.modelworld.base import Part
from macom.modelworld.editing import renaming
from macom.modelworld.elements import Element
from macom.modelworld.files.model_file import dumps, loads
from macom.modelworld.model import Model
from macom.modelworld.network.kinds import KINDS
from macom.modelworld.network.resolved import Network
from tests.gui.dialogs.driving import press_ok
from tests.networks import CASES

ROOT = Path(__file__).parent.parent
PARTS = {part.model_fields["kind"].default: part for part in get_args(get_args(Element)[0])}


def text_of(*patterns):
    return "\n".join(path.read_text(encoding="utf-8") for pattern in patterns for path in ROOT.glob(pattern))


def lacks_in_model_world(word, part):
    for name, field in part.model_fields.items():
        is_word = get_origin(field.annotation) is Literal or field.annotation in (str, str | None)
        if is_word and name not in renaming._WORDS:
            yield f"'{name}' among the fields that are no expressions, in modelworld/editing/renaming.py"
    if (kind := KINDS.get(word)) is None:
        yield "an entry in modelworld/network/kinds"
        return
    if kind.table and kind.table not in {field.name for field in dataclasses.fields(Network)}:
        yield f"the field '{kind.table}' of Network"
    if {name for name, field in part.model_fields.items() if field.is_required()} != set(kind.stand_ins):
        yield "stand-ins for its required fields"
    alone = Model(elements={"it": kind.new()})
    if not isinstance(kind.new(), part) or loads(dumps(alone)) != alone:
        yield "a new element that survives a file"


def lacks_in_editor(word, part):
    if (entry := EDITOR_KINDS.get(word)) is None:
        yield from ("an entry in gui/kinds", "a dialog", "a symbol")
        return
    others = {name: each for name, each in PALETTE.items() if name != word}
    letter = re.search("&.", entry.menu_name.lower())
    if not letter or any(letter.group() in each.menu_name.lower() for each in others.values()):
        yield "a menu letter of its own"
    if entry.key and entry.key in [each.key for each in others.values()]:
        yield "a key of its own"
    if word not in KINDS:
        return
    if entry.table_title and set(entry.meanings) != set(KINDS[word].figures):
        yield "the meanings of its figures"
    symbol_icon(word)  # it can be painted
    if any(type(entry).paint is type(each).paint for each in others.values()):
        yield "a symbol"
    if not hasattr(entry, "dialog"):
        yield "a dialog"
        return
    if any(lacks_in_model_world(word, part)):
        return  # the dialog checks the model as it opens
    document = Document(Model(elements={"it": KINDS[word].new()}))
    dialog = edit_element(document, "it")
    for name in sorted(part.model_fields.keys() - {"kind", "at"} - dialog.fields().keys()):
        yield f"'{name}' in its dialog"
    press_ok(dialog)
    if document.modified:
        yield "a dialog that leaves alone what was not edited"


def lacks_in_compiler(word, part):
    if any(lacks_in_model_world(word, part)):
        return
    if word not in NODES:
        yield "what routing takes it for, in NODES of compiler/machine/program.py"
    models = (macom.load(path) for group in ("core", "elements") for path in (CASES / group).glob("*.macom"))
    with_it = (model for model in models if any(own.kind == word for own in model.elements.values()))
    solved = (macom.solve(model).elements.values() for model in with_it)
    if (example := next((own for elements in solved for own in elements if own.kind == word), None)) is None:
        yield "a model with known answers in tests/cases/core or tests/cases/elements"
    elif set(example.figures) != set(KINDS[word].figures):
        yield "its figures in measures/figures.py"


def lacks_in_manual(word, part):
    if not re.search(rf"(?im)^### .*\b{word}\b", text_of("docs/model.md")):
        yield "a section in docs/model.md"
    for figure in KINDS[word].figures if word in KINDS else ():
        if f"`{figure}`" not in text_of("docs/measures.md"):
            yield f"'{figure}' in docs/measures.md"


def lacks_in_tests(word, part):
    if f'"kind": "{word}"' not in text_of(
        "tests/properties/random_models.py", "tests/properties/extended_models.py"
    ):
        yield "a place in tests/properties/random_models.py"
    table = KINDS[word].table if word in KINDS else ""
    if not re.search(rf'"{word}"|network\.{table or word}\b', text_of("tests/reference/*.py")):
        yield "a meaning in tests/reference"


def lacks(word, part):
    sides = (lacks_in_model_world, lacks_in_editor, lacks_in_compiler, lacks_in_manual, lacks_in_tests)
    return [lack for side in sides for lack in side(word, part)]


@pytest.mark.parametrize("word", PARTS)
def test_a_kind_lacks_nothing(qapp, word):
    missing = lacks(word, PARTS[word])
    assert not missing, f"A {word} still lacks:\n" + "\n".join(missing)


def test_the_tables_hold_no_other_kinds():
    assert KINDS.keys() | EDITOR_KINDS.keys() <= PARTS.keys()


def test_a_kind_that_is_only_a_class_is_told_all_the_rest(qapp):
    class Turnstile(Part):
        kind: Literal["turnstile"] = "turnstile"
        turns: Literal["left", "right"] = "left"

    assert lacks("turnstile", Turnstile) == [
        "'turns' among the fields that are no expressions, in modelworld/editing/renaming.py",
        "an entry in modelworld/network/kinds",
        "an entry in gui/kinds",
        "a dialog",
        "a symbol",
        "a section in docs/model.md",
        "a place in tests/properties/random_models.py",
        "a meaning in tests/reference",
    ]


@pytest.mark.parametrize(
    ("table", "trait", "value", "lack"),
    [
        (KINDS, "table", "ponds", "the field 'ponds' of Network"),
        (KINDS, "stand_ins", {}, "stand-ins for its required fields"),
        (KINDS, "figures", ("depth",), "'depth' in docs/measures.md"),
        (KINDS, "figures", ("mean_used",), "its figures in measures/figures.py"),
        (EDITOR_KINDS, "meanings", {}, "the meanings of its figures"),
        (EDITOR_KINDS, "menu_name", "Poo&l", "a menu letter of its own"),
        (EDITOR_KINDS, "key", "1", "a key of its own"),
        (EDITOR_KINDS, "paint", type(EDITOR_KINDS["sink"]).paint, "a symbol"),
        (EDITOR_KINDS, "dialog", EDITOR_KINDS["sink"].dialog, "'size' in its dialog"),
    ],
)
def test_what_is_taken_from_a_kind_is_missed(qapp, monkeypatch, table, trait, value, lack):
    monkeypatch.setattr(type(table["pool"]), trait, value)
    assert lack in lacks("pool", PARTS["pool"])
