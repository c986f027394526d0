"""The editor's table of element kinds. Each has a module here: colour, symbol, dialog and results."""

from macom.gui import theme
from macom.gui.kinds.conex import ConexEntry
from macom.gui.kinds.exits import LossEntry, SinkEntry
from macom.gui.kinds.fork import ForkEntry, JoinEntry
from macom.gui.kinds.kind import EditorKind, PaletteEntry
from macom.gui.kinds.line import LineEntry
from macom.gui.kinds.mode import ModeEntry
from macom.gui.kinds.note import NoteEntry
from macom.gui.kinds.pool import PoolEntry
from macom.gui.kinds.source import SourceEntry
from macom.gui.kinds.station import StationEntry

EDITOR_KINDS: dict[str, EditorKind] = {
    "source": SourceEntry(),
    "station": StationEntry(),
    "line": LineEntry(),
    "conex": ConexEntry(),
    "fork": ForkEntry(),
    "join": JoinEntry(),
    "pool": PoolEntry(),
    "mode": ModeEntry(),
    "sink": SinkEntry(),
    "loss": LossEntry(),
}
PALETTE: dict[str, PaletteEntry] = {**EDITOR_KINDS, "note": NoteEntry()}

theme.LIGHT.kinds.update({word: entry.light for word, entry in PALETTE.items()})
theme.DARK.kinds.update({word: entry.dark for word, entry in PALETTE.items()})
