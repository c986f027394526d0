"""The colours of plots. The series colours follow Okabe and Ito's set for colour-blind readers."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Palette:
    background: str
    text: str
    muted: str
    grid: str
    caution: str
    series: tuple[str, ...]

    def colour(self, number: int) -> str:
        return self.series[number % len(self.series)]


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
