"""What a clinic kept of a study that it could no longer open goes into a record of its own."""

import re
from collections.abc import Iterator
from datetime import datetime
from typing import Any

from django.db import migrations
from django.utils import timezone

from webapp.patients.models import fold

CAUSES = {
    "erased": "erased the study",
    "withdrawn": "withdrew the referral",
    "moved": "found that a night belongs to another patient",
    "night_erased": "erased one of the nights",
}
VOID = " It rests on another person's recording. Do not act on it."
LABEL = re.compile(r"(?P<name>.*?)(?:, born (?P<born>\d{1,2} \w{3} \d{4})(?:, .*)?)?", re.S)


def archive(apps: Any, _: Any) -> None:
    records: dict[Any, Any] = {}
    for kept in apps.get_model("reports", "KeptRecord").objects.filter(erased_at=None):
        happened = f"{kept.practice.name} {CAUSES[kept.cause]}."
        if kept.seen_at is None:
            rest = " What you signed is among your patient's archived reports." * bool(kept.patient)
            apps.get_model("triage", "Notice").objects.create(
                clinic=kept.clinic, is_for_practice=False, text=happened + rest, at=kept.created_at
            )
        if not kept.patient:
            continue
        key = (kept.clinic_id, kept.patient_id or kept.pk)
        record = records[key] = records.get(key) or _record(apps, kept)
        notice = f"{_day(kept.created_at)}: {happened}" + VOID * (kept.cause == "moved")
        for title, sections, pictures in _documents(kept.content):
            record.archived_reports.create(
                created_at=kept.created_at,
                title=title[:400],
                notice=notice,
                sections=[
                    (name, [row for row in rows if row[1]]) for name, rows in sections if rows
                ],
                pictures=pictures,
            )


def _record(apps: Any, kept: Any) -> Any:
    patients = apps.get_model("patients", "Patient").objects
    referrals = apps.get_model("triage", "Referral").objects.filter(
        clinic=kept.clinic_id, patient__isnull=False, patient=kept.patient_id
    )
    own = patients.filter(clinic=kept.clinic_id)
    record = own.filter(pk=kept.patient_id).first()
    record = record or own.filter(pk__in=referrals.values("record")).first()
    if record is None:
        parts = LABEL.fullmatch(kept.patient)
        assert parts
        name = parts["name"][:200]
        born = parts["born"] and datetime.strptime(parts["born"], "%d %b %Y").date()
        search_text = fold(f"{name} {born or ''}")
        record = patients.create(clinic=kept.clinic, name=name, born=born, search_text=search_text)
    patients.filter(pk=record.pk).update(is_provisional=False)
    referrals.filter(record=None).exclude(outcome="").update(record=record)
    return record


def _documents(content: Any) -> Iterator[tuple[str, list[tuple[str, Any]], Any]]:
    for at, kept in sorted(content.get("reports", {}).items()):
        report = kept["report"]
        title = f"Report of {_day(datetime.fromisoformat(at))}"
        named = ": ".join(filter(None, [title, report["conclusion"]]))
        yield named, _sections(report, kept), report["pictures"]
    said = [
        (
            f"Referral from {one['asked']}",
            [
                ("Question", one["question"]),
                ("Risk", "; ".join(one["flags"])),
                ("Outcome", f"{one['outcome']}. {one['answered']}"),
                ("Answer", one["answer"]),
            ],
        )
        for one in content.get("answers", {}).values()
    ]
    said += [("Note", [(one["by"], one["text"])]) for one in content.get("notes", {}).values()]
    if said:
        yield "Answers and notes", said, []


def _sections(report: Any, kept: Any) -> list[tuple[str, Any]]:
    referral, letter = report["referral"], kept["letter"]
    scoring = (report["automatic"], report["figures"], report["reason"], report["trust"])
    return [
        (
            report["review"],
            [
                ("Patient", report["patient"]),
                *report["identity"],
                ("Notices", " ".join(report["notices"])),
                ("Conclusion", report["conclusion"]),
                ("About it", report["about_conclusion"]),
                (report.get("scoring", "Scoring"), ". ".join(filter(None, scoring))),
                ("Interpretation", report["interpretation"]),
                *report["plan"],
                ("Message to the patient", kept["message"]),
                *report["notes"],
            ],
        ),
        (
            "The question and the symptoms",
            [
                ("Question", referral.get("question")),
                ("Risk", "; ".join(referral.get("flags", []))),
                ("From", referral and "{from}, {practice}, {sent}".format(**referral)),
                ("Symptoms", report["symptoms"]),
                *report["measures"],
            ],
        ),
        ("The letter to the GP", [("To", ", ".join(letter["to"])), *letter["found"]]),
        ("Nights", [(name, ". ".join(rest)) for name, *rest in report["nights"]]),
        ("Figures", [*report["recording"], *(row for rows in report["columns"] for row in rows)]),
        ("Warnings", [("Warning", one) for one in report["warnings"]]),
        (
            "Letterhead",
            [
                (key.replace("_", " ").capitalize(), text)
                for key, text in report["letterhead"].items()
            ],
        ),
        ("Where the figures come from", report["provenance"]),
    ]


def _day(moment: datetime) -> str:
    local = timezone.localtime(moment)
    return f"{local.day} {local:%b %Y}"


class Migration(migrations.Migration):
    dependencies = [("triage", "0004_clinic_records")]
    operations = [migrations.RunPython(archive, migrations.RunPython.noop)]
