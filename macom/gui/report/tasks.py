"""What the workers do for a report."""

from dataclasses import dataclass, replace

from macom.analysis.studies.findings import Findings, Means
from macom.gui.report.contents import Contents, result_contents, study_part
from macom.gui.results.running.tasks import Subject
from macom.gui.worker.protocol import Context
from macom.modelworld.model import Model


@dataclass(frozen=True)
class GatherResult:
    """In the worker that holds the result, which thus is the one on the screen."""

    subject: Subject
    model: Model
    suffix: str

    def __call__(self, context: Context) -> Contents:
        return result_contents(self.subject.result(context), self.model, self.suffix, context.progress)


@dataclass(frozen=True)
class GatherStudies:
    """`found` has, for each of the model's studies, its findings if they are up to date."""

    contents: Contents
    found: list[Findings | None]
    suffix: str
    jobs: int | None
    scheduler: str | None

    def __call__(self, context: Context) -> Contents:
        context.memory.clear()
        model, means = self.contents.model, Means(self.jobs, self.scheduler, context.progress)
        pairs = zip(model.studies, self.found, strict=True)
        return replace(
            self.contents, studies=[study_part(model, *pair, self.suffix, means) for pair in pairs]
        )
