"""A report as a row of headings, paragraphs, tables and pictures, all in plain text."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from importlib import metadata
from typing import TYPE_CHECKING, Literal

from macom.analysis.cautions import is_on_truncation
from macom.gui.canvas.readings import Readings, readings_of
from macom.gui.report.contents import Contents, Picture, StudyPart
from macom.gui.report.inputs import input_tables, settings_of
from macom.gui.results.tabulating.table_view import cell_text
from macom.gui.results.tabulating.tables import Table, tables_of
from macom.gui.studies.table import study_table
from macom.measures.estimates import Estimate
from macom.modelworld.model import Model
from macom.modelworld.studies import title_of
from macom.plots.kinds import level_text, truncation_note

if TYPE_CHECKING:
    from macom.analysis.result import Result

MOST_STUDY_ROWS = 100
_METHOD = "Solver"


@dataclass(frozen=True)
class Text:
    words: str
    role: Literal["title", "section", "heading", "plain", "note", "caution"] = "plain"


@dataclass(frozen=True)
class Grid:
    """The first row has the headings, and the first column the names. `numbers` are set to the right."""

    rows: Sequence[Sequence[str]]
    numbers: frozenset[int] = frozenset()


@dataclass(frozen=True)
class Drawing:
    model: Model
    readings: Readings


Block = Text | Grid | Drawing | Picture


def _table(table: Table, level: str, most: int | None = None) -> Iterator[Block]:
    cells = table.cells[:most]
    rows = [
        [name, *(cell_text(cell, table.digits) for cell in line)]
        for name, line in zip(table.rows, cells, strict=False)
    ]
    wordy = {
        at for line in cells for at, cell in enumerate(line, 1) if isinstance(cell, str) and len(cell) > 24
    }
    yield Grid([["", *table.columns], *rows], frozenset(range(1, len(table.columns) + 1)) - wordy)
    estimates = [cell for line in cells for cell in line if isinstance(cell, Estimate)]
    if estimates:
        never = " “Below” bounds what was never seen." * any(own.below for own in estimates)
        yield Text(
            f"Figures with ± are estimates from simulation, with {level} confidence intervals.{never}", "note"
        )
    if len(cells) < len(table.cells):
        yield Text(
            f"These are the first {len(cells)} of {len(table.cells):,} rows. The study's CSV has all.", "note"
        )


def _standing(result: "Result") -> Text:
    if result.exact:
        return Text(f"Solved without simulation, by the method “{result.solver.method}”.")
    whose = "Some figures are" if result._has_exact_stations else "The figures are"
    ended = {"precision": "", "time": " Its time ran out before it reached the precision that was asked for."}
    return Text(
        f"{whose} estimates from a simulation, not exact values: ± gives the {level_text(result)} confidence "
        f"interval.{ended.get(result.solver.stopped or '', ' It was stopped early.')}",
        "caution",
    )


def _warnings(result: "Result") -> Iterator[Block]:
    harmless = truncation_note(result)
    warnings = [own for own in result.warnings if not (harmless and is_on_truncation(own))]
    yield Text("Warnings", "section")
    yield from (Text(own, "caution") for own in warnings)
    yield from [Text("None.")] * (not warnings) + [Text(harmless, "note")] * bool(harmless)


def _study(part: StudyPart) -> Iterator[Block]:
    findings, study = part.findings, part.study
    yield Text(title_of(study), "heading")
    yield Text(f"{study.kind.capitalize()}. {settings_of(study, {}, '; ', 'log', 'heat_map')}", "note")
    if part.failure:
        yield Text(f"No answer: {part.failure}", "caution")
    if findings is None:
        yield from [Text("It was not run for this report.")] * (not part.failure)
        return
    if not part.failure:
        yield Text(findings.summary().rstrip(".") + ".")
    if not findings.exact:
        yield Text(f"These are estimates. {findings.simulation_note()}", "caution")
    harmless = findings.truncation_note()
    yield from (Text(own, "caution") for own in findings.warnings if not (harmless and is_on_truncation(own)))
    yield from part.pictures
    yield from _table(
        study_table(findings), f"{100 * findings.model.solver.confidence:.10g}%", MOST_STUDY_ROWS
    )


def blocks_of(contents: Contents, name: str = "") -> list[Block]:
    """`name` is that of the model's file, which heads the report if the model has no title."""
    model, result = contents.model, contents.result
    tables, level = tables_of(result, model), "" if result.exact else level_text(result)
    origin = [name, f"MACOM {metadata.version('macom')}", date.today().isoformat()]
    blocks: list[Block] = [
        Text(model.title or name or "Report", "title"),
        Text(" · ".join(filter(None, origin)), "note"),
    ]
    blocks += [Text(line) for line in model.description.splitlines() if line.strip()]
    blocks += [Text(f"Unit of time: {model.time_unit}.")] * bool(model.time_unit)
    blocks += [_standing(result), Drawing(model, readings_of(result, model)), *_warnings(result)]
    blocks.append(Text("Model", "section"))
    for title, rows in input_tables(model, result.parameters).items():
        blocks += [Text(title, "heading"), Grid(rows, frozenset([1] * (title == "Parameters")))]
    blocks.append(Text("Results", "section"))
    for title, table in tables.items():
        if title != _METHOD:
            blocks += [Text(title, "heading"), *_table(table, level)]
            blocks += [Text(table.caption, "note")] * bool(table.caption)
    blocks += [Text("Plots", "section"), *contents.pictures]
    if contents.slow:
        cure = "A plot whose style is saved with the model is always included."
        blocks.append(Text(f"Left out, as they take long: {', '.join(contents.slow)}. {cure}", "note"))
    blocks += [Text("Studies", "section")] * bool(contents.studies)
    blocks += [block for part in contents.studies for block in _study(part)]
    blocks += [Text("Method", "section"), Text(tables[_METHOD].caption), *_table(tables[_METHOD], level)]
    if result.exact:
        blocks.append(Text(f"The relative error aimed at was {result._tolerance:g}.", "note"))
    return blocks
