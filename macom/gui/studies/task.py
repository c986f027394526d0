"""A study as the worker runs it."""

from dataclasses import dataclass

from macom.analysis.studies.findings import Findings, Means
from macom.gui.worker.protocol import Context


@dataclass(frozen=True)
class RunStudy:
    """Sends each point as it is finished, and ends with the findings."""

    findings: Findings
    jobs: int | None
    scheduler: str | None

    def __call__(self, context: Context) -> Findings:
        self.findings.run(Means(self.jobs, self.scheduler, context.progress, context.send))
        return self.findings
