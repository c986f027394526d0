"""Findings that are restored must be those that a fresh run would give."""

import json

import pytest

import macom
from macom.analysis.studies.findings import Means
from macom.analysis.studies.interface import planned
from macom.analysis.studies.records import fingerprint, record_of, restore
from macom.modelworld.editing import edits
from macom.modelworld.editing.edits import changed
from macom.modelworld.editing.number_fields import with_fields
from macom.modelworld.studies import Axis, OptimisationStudy, Range, SensitivityStudy, SizingStudy, SweepStudy
from macom.runtime.errors import NotSolved
from tests.analysis.engines.scheduled.desk import desk
from tests.analysis.studies.models import group, queue

SWEEP = SweepStudy(vary=[Axis(parameter="lines", values=[8, 9, 12])], measures=["trunks.mean_wait", "waits"])
STUDIES = [
    SWEEP,
    SizingStudy(parameter="lines", low=1, high=30, goal="trunks.mean_wait <= 0.1 and waits < 0.5"),
    SizingStudy(parameter="lines", low=1, high=10, goal="trunks.mean_wait <= 0.1"),
    OptimisationStudy(
        objective="lines + 5 * trunks.mean_waiting", vary=[Range(parameter="lines", low=8, high=30)]
    ),
    SensitivityStudy(measure="trunks.mean_wait"),
]


def renamed(model):
    model = edits.rename_element(edits.rename_element(model, "trunks", "a.b `c`"), "calls", "trunks")
    return edits.rename_measure(edits.rename_parameter(model, "lines", "n"), "waits", "delayed")


def run(model):
    findings = planned(model, model.studies[0])
    try:
        findings.run(Means(jobs=1))
    except NotSolved as error:
        return findings, str(error)
    return findings, ""


def restored(model, other):
    findings, failure = run(model)
    record = json.loads(json.dumps(record_of(findings, model.studies[0], failure)))
    again = planned(other, other.studies[0])
    return again, restore(again, other.studies[0], record)


@pytest.mark.parametrize("study", STUDIES, ids=lambda study: study.kind)
def test_restored_findings_are_those_of_a_fresh_run_under_the_new_names(study):
    model = changed(queue(), studies=[study])
    other = renamed(model)
    assert fingerprint(model, study) == fingerprint(other, other.studies[0])
    (kept, kept_failure), (fresh, failure) = restored(model, other), run(other)
    assert (kept.to_dict(), kept.table(), kept_failure) == (fresh.to_dict(), fresh.table(), failure)


@pytest.mark.parametrize("study", [changed(SWEEP, measures=[]), SensitivityStudy(measure="blocking")])
def test_restored_estimates_keep_their_intervals(study):
    model = group()
    model = changed(model, studies=[study], solver=changed(model.solver, method="simulation", precision=0.2))
    kept = restored(model, model)[0]
    assert not kept.exact and kept.to_dict() == run(model)[0].to_dict()


def test_a_staffing_is_restored_and_stays_current_once_its_answer_is_used():
    study = SizingStudy(parameter="staff", low=1, high=9, goal="q.p_wait <= 0.3")
    model = changed(desk(2, [1, 3], [1, 1], patience=3), studies=[study], measures={"n": "q.mean_number"})
    other = edits.rename_element(model, "q", "agents")
    kept = restored(model, other)[0]
    assert kept.to_dict() == run(other)[0].to_dict()
    assert fingerprint(kept.adopted(model), study) == fingerprint(model, study)
    assert fingerprint(changed(model, schedule=changed(model.schedule, durations=3)), study) != fingerprint(
        model, study
    )


def test_the_fingerprint_changes_with_whatever_bears_on_the_answer():
    model = queue()
    trunks = model.elements["trunks"]
    others = [
        queue(load=8.000000001),
        queue(holding=2),
        queue(load="lines / 2"),
        queue(load="lines / 3"),
        queue(load="1 / 0"),
        edits.with_element(model, "trunks", changed(trunks, discipline="lcfs")),
        edits.with_element(model, "trunks", changed(trunks, servers="lines + 1")),
        edits.with_element(model, "done", macom.Loss()),
        changed(model, measures={"waits": "trunks.p_abandon"}),
        changed(model, links=model.links[::-1]),
        changed(model, solver=changed(model.solver, seed=1)),
    ]
    studies = [
        changed(SWEEP, vary=[Axis(parameter="lines", start=8, stop=stop)]) for stop in (12, 12.0, "lines")
    ] + [changed(SWEEP, vary=[Axis(parameter="load", values=[8, 9, 12])])]
    prints = [fingerprint(own, SWEEP) for own in (model, *others)] + [fingerprint(model, s) for s in studies]
    prints.append(fingerprint(queue(lines=11), studies[2]))
    assert len(set(prints)) == len(prints)
    alike = [queue(lines=3), queue(spare=1), with_fields(model, "trunks_capacity calls_rate trunks_speed")]
    assert {fingerprint(own, changed(SWEEP, title="a", log=True)) for own in alike} == {prints[0]}
