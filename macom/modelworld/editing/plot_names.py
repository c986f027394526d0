"""Where plots name parts of the model: in their options, and in the entries of their legends."""

import re
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from macom.modelworld.expressions.syntax import quoted
from macom.modelworld.model import Model
from macom.modelworld.styles import ResultPlot, StudyPlot

_Plot = TypeVar("_Plot", ResultPlot, StudyPlot)
# The options of plots that hold a name, by its sort, and those that hold expressions.
_NAMING = {"element": ("station", "first", "second", "across", "mode"), "class": ("customer_class",)}
_FIGURES = ("figure", "beside")  # a measure, a value of the schedule, or an element's figure
_EXPRESSIONS = ("expression", "condition", "until")


def _entry(text: str, names: Mapping[str, str]) -> str:
    """An entry is a bare name, or is made of expressions and settings such as "servers = 3"."""
    if text in names:
        return names[text]
    for old, new in names.items():
        spelt = rf"(?<![\w.`])(?:{re.escape(quoted(old))}|{re.escape(old)})(?![\w`])"
        in_expression = re.sub(rf"{spelt}(?! = )", "\0", text)
        text = re.sub(spelt, "\1", in_expression).replace("\0", quoted(new)).replace("\1", new)
    return text


def _with_entries(plot: _Plot, names: Mapping[str, str]) -> _Plot:
    entries = {_entry(text, names): words for text, words in plot.style.names.items()}
    return plot.model_copy(update={"style": plot.style.model_copy(update={"names": entries})})


def renamed_in_plots(model: Model, sort: str, names: Mapping[str, str]) -> Model:
    """The model with other names of this sort in its plots, apart from their expressions."""

    def in_options(plot: ResultPlot) -> ResultPlot:
        own = {key: value for key, value in plot.options.items() if key in _NAMING.get(sort, ())}
        fresh = {key: names[value] for key, value in own.items() if isinstance(value, str) and value in names}
        for key in _FIGURES:
            text = plot.options.get(key)
            if isinstance(text, str) and (text in names) == (sort in ("measure", "parameter")):
                fresh[key] = _entry(text, names)
        return plot.model_copy(update={"options": plot.options | fresh})

    studies = [
        study.model_copy(update={"plots": [_with_entries(plot, names) for plot in study.plots]})
        for study in model.studies
    ]
    plots = [_with_entries(in_options(plot), names) for plot in model.plots]
    same = (plots, studies) == (model.plots, model.studies)
    return model if same else model.model_copy(update={"plots": plots, "studies": studies})


def rewritten_options(plot: ResultPlot, rewrite: Callable[[str], str]) -> ResultPlot:
    """The plot with each expression in its options rewritten. Semicolons stand between them."""
    fresh: dict[str, Any] = {
        key: re.sub(r"(?:`[^`]*`|[^;])+", lambda part: rewrite(part.group()), value)
        for key, value in plot.options.items()
        if key in _EXPRESSIONS and isinstance(value, str)
    }
    return plot.model_copy(update={"options": plot.options | fresh})
