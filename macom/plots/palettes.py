"""The colours of plots. The series colours follow Okabe and Ito's set for colour-blind readers."""

from dataclasses import dataclass, replace
from typing import Any

# The grey of a bar in black and white, as a share of the ink, and its hatching.
_FILLS = ((0.6, ""), (0.0, "/////"), (0.22, ""), (0.0, "xxxxx"), (0.0, "...."), (0.0, ""), (0.22, "\\" * 5))


@dataclass(frozen=True)
class Palette:
    background: str
    text: str
    muted: str
    grid: str
    caution: str
    series: tuple[str, ...]
    black_and_white: bool = False

    def colour(self, number: int) -> str:
        return self.series[number % len(self.series)]

    def fill(self, number: int) -> dict[str, Any]:
        """The look of a bar."""
        if not self.black_and_white:
            return {"facecolor": self.colour(number), "linewidth": 0}
        share, hatch = _FILLS[number % len(_FILLS)]
        grey = 1 - share if self.text == "#000000" else 0.1 + share
        return {
            "facecolor": f"{grey:.2f}" if share else self.background,
            "edgecolor": self.text,
            "linewidth": 0.6,
            "hatch": hatch,
        }

    def in_one_ink(self, wanted: bool = True) -> "Palette":
        """For print without colours, where dashes, markers and hatching tell the series apart."""
        if not wanted:
            return self
        ink, muted, grid = ("#000000", "#555555", "#e2e2e2")
        if self.text != PAPER.text:
            ink, muted, grid = ("#f0f0f0", "#aaaaaa", "#404040")
        return replace(
            self, text=ink, muted=muted, grid=grid, caution=ink, series=(ink,), black_and_white=True
        )


PAPER = Palette(
    background="#ffffff",
    text="#1c2128",
    muted="#59636e",
    grid="#e3e6ea",
    caution="#9a4b00",
    series=("#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#6b4c9a", "#555555"),
)
DARK = Palette(
    background="#1e2227",
    text="#e4e8ec",
    muted="#a0a9b4",
    grid="#3a414a",
    caution="#f0b35a",
    series=("#56b4e9", "#e69f00", "#2fc79b", "#f0783c", "#e08fbd", "#f0e442", "#a98fe0", "#bbbbbb"),
)
