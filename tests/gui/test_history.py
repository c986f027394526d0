"""Random gestures: each is at most one step, undo gives all back, and so does a file."""

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from PySide6.QtWidgets import QApplication

from macom.gui.canvas.scene import Scene
from macom.gui.kinds import PALETTE
from macom.modelworld.editing import edits, layout
from macom.modelworld.files import model_file
from tests.gui.user import CASES

STARTS = ["multi-rate", "class-switching", "retrial", "round-robin"]
KEYS = ["Del", "Ctrl+D", "Ctrl+X", "Ctrl+C", "Ctrl+V", "Ctrl+L", "Left", "L", "[", "]", "Ctrl+A", "PgDown"]
spots = st.tuples(st.integers(1, 19), st.integers(1, 19))
picks = st.integers(0, 30)
words = st.text("ab `<&\"'1", max_size=5)
gestures = st.one_of(
    st.tuples(st.just("place"), st.sampled_from(list(PALETTE)), spots),
    st.tuples(st.just("move"), picks, spots),
    st.tuples(st.just("link"), picks, picks),
    st.tuples(st.just("bend"), picks, spots),
    st.tuples(st.just("splice"), picks, st.sampled_from(["station", "conex"])),
    st.tuples(st.just("sweep"), spots, spots),
    st.tuples(st.just("rename"), picks, words),
    st.tuples(st.just("key"), picks, st.sampled_from(KEYS)),
)


def perform(user, what, first, second):
    def spot(twentieths):
        area = user.canvas.visible_area()
        return area.left() + area.width() * twentieths[0] / 20, area.top() + area.height() * twentieths[
            1
        ] / 20

    def name(pick):
        return list(user.model.elements)[pick % len(user.model.elements)]

    user.canvas.fit()
    if what == "place":
        user.drag(user.tool(first), spot(second))
        if first == "note":
            user.type("x")
            user.key("Return")
    elif what == "sweep":
        user.drag(spot(first), spot(second))
    elif what in ("bend", "splice") and user.model.links:
        on_link = user.on_link(first % len(user.model.links))
        user.drag(*((on_link, spot(second)) if what == "bend" else (user.tool(second), on_link)))
    elif what == "move" and user.model.elements:
        user.drag(name(first), spot(second))
    elif what == "link" and user.model.elements:
        user.link(name(first), name(second))
    elif what == "rename" and user.model.elements:
        user.click(name(first))
        user.key("F2")
        user.type(second)
        user.key("Return", "Esc")
    elif what == "key":
        if user.model.elements and first % 3:
            user.click(name(first))
        user.key(second)
    if QApplication.activePopupWidget():
        user.pick(user.offered()[0])
        user.focus()


def shown(scene):
    return (
        {name: (item.pos(), item.look) for name, item in scene.elements.items()},
        {key: (item.index, item.path(), item.look) for key, item in scene.links.items()},
        {key: item.path() for key, item in scene.ties.items()},
        [(item.text, item.pos()) for item in scene.notes],
        len(scene.items()),
    )


@settings(
    max_examples=12, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
@given(st.sampled_from(STARTS), st.lists(gestures, min_size=6, max_size=12))
def test_random_edits_undo_redo_and_survive_a_file(user, tmp_path, start, script):
    QApplication.clipboard().clear()
    user.start_with(layout.completed(model_file.load(next(CASES.glob(f"*/{start}.macom")))))
    history = [user.model]
    for gesture in script:
        perform(user, *gesture)
        assert user.steps <= len(history)
        history[user.steps :] = [user.model]
        afresh = Scene()
        afresh.show(user.model, user.document.problems)
        assert shown(user.scene) == shown(afresh)
    model_file.save(user.model, tmp_path / "drawn.macom")
    assert edits.same(model_file.load(tmp_path / "drawn.macom"), user.model)
    for keys, models in (("Ctrl+Z", history[-2::-1]), ("Ctrl+Y", history[1:])):
        for model in models:
            user.key(keys)
            assert model_file.dumps(user.model) == model_file.dumps(model)
