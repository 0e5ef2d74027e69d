"""A version as tables: its summary, its events and, for a group, its nights."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from scoring.exports import abosa, tables
from scoring.exports.sheets import Cell, Sheet, rounded
from webapp.reports import facts
from webapp.reports.documents import each_pooled, members_of
from webapp.reports.headline import automatic, reported_headline, study_headline, version_headline
from webapp.studies.models import Member, Version
from webapp.studies.treatment import shown_result
from webapp.tasks import progress

NIGHT_COLUMNS = (
    *("study_id", "version", "start", "headline", "severity_basis", "index", "index_low"),
    *("index_high", "needs_review", "verdict", "monitoring_hours", "pooled", "left_out"),
)


def summary(version: Version) -> Sheet:
    about: list[tables.Fact] = [
        *_headline(version),
        ("review", "Review", facts.review_state(version)),
        *((key, facts.NAMES[key], value) for key, value in facts.facts_of(version).items()),
        ("version", "Version", version.number),
        ("edited", "Edited by a reviewer", version.is_edited),
        ("how_reviewed", "How it was reviewed", version.how_reviewed),
    ]
    if version.is_pooled:
        about.append(("nights_pooled", "Nights pooled", version.night_count))
    if version.is_signed:
        about.append(("interpretation", "Interpretation", version.signature.interpretation))
    return tables.summary_sheet(
        facts.result_of(version), about=tuple(about), simulated=version.study.simulated
    )


def _headline(version: Version) -> Iterator[tables.Fact]:
    headline = reported_headline(version)
    yield "headline", "Headline", headline.label
    if headline.reason:
        yield "headline_reason", "About the headline", headline.reason
    if by := headline.conclusion:
        yield "conclusion_diagnosis", "Clinician's diagnosis", by.diagnosis
        yield "conclusion_severity", "Clinician's severity", by.severity or None
        yield "conclusion_adequate", "Judged adequate", by.adequate
        yield "conclusion_next_step", "Next step", by.get_next_step_display()
        if by.treatment:
            yield "conclusion_treatment", "Treatment", by.get_treatment_display()
        yield "conclusion_plan", "What the clinic will do", by.plan or None
        yield "conclusion_for_gp", "What the GP is asked to do", by.for_gp or None
        yield "automatic_headline", headline.automatic.name, headline.automatic.label


def events(version: Version) -> Sheet:
    """A group's are those of its pooled nights, each timed from its own night's start."""
    state = "Signed" if version.is_signed else facts.NOT_REVIEWED
    simulated = version.study.simulated
    sheet = tables.events_sheet(version.result, simulated=simulated, review=state)
    if not version.is_pooled:
        return sheet
    rows: list[tuple[Cell, ...]] = []
    for night in each_pooled(version):
        own = tables.events_sheet(night.result, simulated=simulated, review=state)
        rows += [(*row, str(night.study.origin)) for row in own.rows]
    return replace(sheet, columns=(*sheet.columns, "study_id"), rows=rows)


def nights(version: Version) -> Sheet:
    rows = [tuple(night_row(member).values()) for member in members_of(version)]
    return Sheet("Nights", NIGHT_COLUMNS, rows)


def night_row(member: Member) -> dict[str, Cell]:
    night = member.night
    own = automatic(night, treated=facts.was_treated(member.version, night))
    cells = (
        *(str(night.study.origin), night.number, night.start, own.label, night.basis or None),
        *(night.index, night.index_low, night.index_high, own.needs_review, night.verdict),
        *(rounded(night.monitoring_hours, 2), not member.left_out, member.left_out or None),
    )
    return dict(zip(NIGHT_COLUMNS, cells, strict=True))


def parameters(versions: Iterable[Version], count: int) -> Sheet:
    """The sheet that `eupnea batch` writes, with whose night each row is."""
    rows = []
    for done, version in enumerate(versions):
        progress.report(done / count, f"Night {done + 1} of {count}")
        study, headline = version.study, version_headline(version)
        # In place of the files' names, which can be a patient's.
        name = str(study.origin)
        about = (study.patient.name, study.patient.record_number, version.start, version.number)
        state = (facts.review_state(version), study.simulated)
        pooled = study.group and study_headline(study.group)
        leads = (headline.label, headline.reason or None, pooled.label if pooled else None)
        rows.append(abosa.parameter_row(name, shown_result(version), (*about, *state, *leads)))
    columns = ("patient", "record_number", "start", "version", "review", "simulated")
    return abosa.parameter_sheet(rows, (*columns, "headline", "headline_reason", "group_headline"))
