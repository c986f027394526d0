"""The state of a study's run, in words."""

from macom.analysis.studies.dimensioning.sizing import Sizing
from macom.analysis.studies.dimensioning.staffing import Staffing
from macom.analysis.studies.optimising.optimum import Optimum
from macom.gui.dialogs.fields.labels import shortened
from macom.gui.studies.runs import StudyRun


def standing(run: StudyRun | None, stale: bool) -> tuple[str, str, str]:
    """The colour's name in the theme, a word or two on the state of a run, and the details."""
    if run is None:
        return "muted", "Not run yet", ""
    if stale and run.findings:
        return "warning", "Out of date", "The model has changed. Run the study again."
    summary = run.findings.summary() if run.findings else ""
    if run.failure:
        return (
            "error",
            "No answer" if isinstance(run.findings, Sizing | Staffing | Optimum) else "Failed",
            summary,
        )
    if not run.finished:
        return "warning", "Cancelled", summary
    simulated = bool(run.findings and not run.findings.exact)
    if isinstance(run.findings, Sizing | Staffing | Optimum):
        answer = run.findings.answer_text()
        rest = "(simulated)" * simulated + summary.removeprefix(answer).removeprefix(",")
        return "warning" if run.findings.in_doubt else "good", shortened(answer, 40), rest.strip()
    solved = run.findings and any(not point.cause for point in run.findings.points)
    return (
        ("good", "Simulated" if simulated else "Done", summary)
        if solved
        else ("error", "Not solved", summary)
    )
