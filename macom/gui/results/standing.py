"""The state of a session's results, in words."""

from typing import TYPE_CHECKING

from macom.analysis.cautions import is_on_truncation
from macom.analysis.settings import SIMULATION
from macom.gui.results.session import SolveSession
from macom.gui.results.tabulating.tables import ENDINGS
from macom.plots.kinds import level_text, truncation_cautions, truncation_note
from macom.plots.options import has_long_run

if TYPE_CHECKING:
    from macom.analysis.result import Result

Standing = tuple[str, str, str]
"""The colour's name in the theme, a word or two on the state of the results, and the details."""


def _duration(seconds: float) -> str:
    return f"{max(1000 * seconds, 1):.0f} ms" if seconds < 1 else f"{seconds:.1f} s"


def _of_simulation(result: "Result", running: bool) -> Standing:
    report = result.solver
    within = f"± {100 * report.error_estimate:.2g}%" if report.error_estimate < 0.995 else "± 100% or more"
    reached = f"{within} at {level_text(result)} · {_duration(report.solve_seconds)}"
    headline = "Partly simulated" if result._has_exact_stations else "Simulated"
    if running:
        return "accent", "Simulating…", reached
    if report.stopped not in ENDINGS:
        return "warning", headline, f"stopped early · {reached}"
    return (
        "accent" if report.stopped == "precision" else "warning",
        headline,
        f"{ENDINGS[report.stopped]} · {reached}",
    )


def standing(session: SolveSession) -> Standing:
    result = session.result
    if session.stale:
        details = "Solving…" if session.busy else session.hint or "These figures are of an earlier model."
        return "error" if session.failure else "warning", "Out of date", details
    if session.checking:
        return "accent", "Checking…", "by simulation"
    if result is not None and result.solver.method == SIMULATION:
        return _of_simulation(result, session.busy)
    if session.busy:
        return "accent", "Solving…", ""
    if result is None:
        return ("error", "Not solved", "") if session.failure else ("muted", "No results yet", "")
    report = result.solver
    if not result.exact:
        details = f"{ENDINGS.get(report.stopped or '', 'stopped early')} · {level_text(result)} confidence"
        headline = "Partly simulated" if has_long_run(result) else "Simulated, no long run"
        return "accent" if report.stopped == "precision" else "warning", headline, details
    if not has_long_run(result):
        return "warning", "No long run", "followed in time from the start"
    parts = [f"{result.states:,} state{'s' * (result.states != 1)}"] if result.states else []
    parts += [report.method, _duration(report.build_seconds + report.solve_seconds)]
    return "good", "Solved", " · ".join(parts)


def in_the_editors_words(text: str) -> str:
    text = text.replace("ask for it with or-simulate", "press Simulate")
    return text.replace("with max-seconds", "in the solver settings")


def notices(session: SolveSession) -> tuple[str, list[str]]:
    """The colour's name in the theme, and the failure or else the warnings of the result."""
    if failure := session.failure or (session.check and session.check.failure):
        return "error", in_the_editors_words(failure).splitlines()
    # While a simulation runs its warnings come and go, and the tables would jump.
    if session.result is None or (session.busy and session.result.solver.stopped == "running"):
        return "warning", []
    warnings = list(session.result.warnings)
    if truncation_note(
        session.result
    ):  # it stands under the plot, and the details among the solver's figures
        warnings = [warning for warning in warnings if not is_on_truncation(warning)]
    elif not any("truncat" in warning.lower() for warning in warnings):
        warnings[:0] = truncation_cautions(session.result)
    if session.solution and session.solution.unfinished and not session.stale:
        warnings = [own + " Solve (F5) lets it finish." * own.endswith("run to its end.") for own in warnings]
    if session.check and session.check.simulation and not session.busy:
        own = session.check.simulation.result.warnings
        warnings += [f"Check: {warning}" for warning in own if warning not in warnings]
    return "warning", list(map(in_the_editors_words, warnings))
