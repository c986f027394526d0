"""What `macom solve --plot` writes: the sheet of the main plots, or one plot with its options."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from macom.modelworld.problems import ModelError, suggestion

if TYPE_CHECKING:
    from macom.analysis.result import Result

_SWITCH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def check_request(path: str | None, kind: str | None, options: Mapping[str, str]) -> None:
    """Raise ModelError now, for what would otherwise fail after a long solve."""
    if options and not kind:
        raise ModelError("--plot-option is for one plot. Name it with --plot-kind.")
    if kind and not path:
        raise ModelError("--plot-kind needs a file to write. Name it with --plot.")
    if not path:
        return
    from macom.plots.export import check_format
    from macom.plots.kinds import KINDS

    if kind and kind not in KINDS:
        raise ModelError(f"There is no plot '{kind}'.{suggestion(kind, KINDS)}")
    if not (kind and path.lower().endswith(".csv")):
        try:
            check_format(path)
        except ValueError as error:
            raise ModelError(str(error)) from None


def save_plot(result: "Result", path: str, kind: str | None, options: Mapping[str, str]) -> None:
    from macom.plots.export import save_chart
    from macom.plots.kinds import KINDS, chart_of
    from macom.plots.options import NoSuchPlot
    from macom.plots.summary import save_summary

    if not kind:
        save_summary(result, path)
        return
    chosen: dict[str, Any] = dict(options)
    try:
        for option in KINDS[kind].options(result):
            if option.name in options and isinstance(option.default, bool):
                if (word := options[option.name].strip().lower()) not in _SWITCH:
                    raise NoSuchPlot(f"The option '{option.name}' is a switch. Write true or false.")
                chosen[option.name] = _SWITCH[word]
        chart = chart_of(result, kind, chosen)
    except NoSuchPlot as error:
        raise ModelError(str(error)) from None
    save_chart(chart, path)
