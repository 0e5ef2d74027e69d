"""Each sleep clinic gets its own record of a referred patient, with all that it could open."""

from typing import Any

from django.db import migrations
from django.db.models import Q

from webapp.patients.models import fold

DETAILS = ("name", "born", "sex", "email", "language")
STAGE_AFTER = {
    "treat": "awaiting_treatment",
    "appointment": "awaiting_appointment",
    "laboratory": "awaiting_laboratory",
    "repeat": "awaiting_repeat",
    "advice": "discharged",
}
OUTCOMES = {
    "treat": "Start treatment",
    "appointment": "Clinic appointment",
    "laboratory": "Sleep study in the laboratory",
    "repeat": "Repeat the home night",
    "advice": "Discharge, with advice to the GP",
}
NEW_FLAG = "Ischemic optic neuropathy"


def _clone(row: Any, **changes: Any) -> Any:
    own = (field.attname for field in row._meta.concrete_fields if not field.primary_key)
    fields = {name: getattr(row, name) for name in own}
    if "copy_of" in fields:
        fields["copy_of"] = row.copy_of or row.pk
    return type(row).objects.create(**fields | changes)


class Handover:
    """What one clinic gets of one practice's patient."""

    def __init__(self, apps: Any, clinic_id: Any, patient: Any) -> None:
        self.apps, self.clinic_id, self.patient = apps, clinic_id, patient
        self.sides = (clinic_id, patient.clinic_id)
        self.record = self.rows("patients.Patient").create(
            clinic_id=clinic_id,
            is_provisional=True,
            search_text=fold(f"{patient.name} {patient.born or ''}"),
            **{name: getattr(patient, name) for name in DETAILS},
        )
        # Each copy by the key of its original.
        self.made: dict[Any, Any] = {}

    def rows(self, model: str) -> Any:
        return self.apps.get_model(model).objects

    def known(self, row: Any) -> Any:
        return row.user_id if row.user and row.user.clinic_id in self.sides else None

    def study(self, study: Any, *, is_whole: bool = True) -> Any:
        """A night that has left a referred group comes with its pooled versions alone."""
        if study.pk not in self.made:
            self.made[study.pk] = _clone(
                study,
                clinic_id=self.clinic_id,
                patient_id=self.record.pk,
                state="done",
                **dict.fromkeys(("current_id", "signed_id", "group_id")),
            )
        copy = self.made[study.pk]
        if is_whole and ("whole", study.pk) not in self.made:
            self.made["whole", study.pk] = copy
            self._fill(study, copy)
        return copy

    def _fill(self, study: Any, copy: Any) -> None:
        for night in study.nights.exclude(current=None):
            self.rows("studies.Study").filter(pk=self.study(night).pk).update(group=copy)
        for file in study.files.all():
            others = dict.fromkeys(("user_id", "link_id", "batch_id", "batch_night_id"))
            self.made[file.pk] = _clone(file, clinic_id=self.clinic_id, study_id=copy.pk, **others)
        for version in study.versions.order_by("number"):
            self.version(version)
        reports = self.rows("reports.SignedReport").filter(version__study=study)
        for report in reports.filter(user__clinic__in=self.sides).order_by("version__number"):
            self._report(report, copy)
        for note in study.notes.filter(user__clinic__in=self.sides):
            _clone(note, study_id=copy.pk)
        own = {"study": study, "user__clinic": self.clinic_id}
        self.rows("workspace.Draft").filter(**own).update(study=copy)
        self.rows("records.Delivery").filter(study=study, clinic=self.clinic_id).update(study=copy)
        for mark in self.rows("worklist.Cleared").filter(clinic=self.clinic_id, uuid=study.pk):
            _clone(mark, uuid=copy.pk)

    def version(self, version: Any) -> Any:
        if version.pk in self.made:
            return self.made[version.pk]
        study = self.study(version.study, is_whole=False)
        job = version.job and (self.made.get(version.job_id) or self._job(version.job, study))
        parent = self.made.get(version.parent_id)
        copy = self.made[version.pk] = _clone(
            version,
            study_id=study.pk,
            job_id=job and job.pk,
            parent_id=parent and parent.pk,
            user_id=self.known(version),
        )
        self.rows("studies.StoredResult").create(version=copy, content=version.stored.content)
        for member in version.members.order_by("id"):
            _clone(member, version_id=copy.pk, night_id=self.version(member.night).pk)
        older = Q(current=None) | Q(current__number__lt=copy.number)
        self.rows("studies.Study").filter(older, pk=study.pk).update(current=copy)
        return copy

    def _job(self, job: Any, study: Any) -> Any:
        stages = self.made.get(job.hypnogram_id)
        self.made[job.pk] = _clone(
            job, study_id=study.pk, hypnogram_id=stages and stages.pk, user_id=self.known(job)
        )
        return self.made[job.pk]

    def _report(self, report: Any, study: Any) -> None:
        key = self.made[report.version_id].pk
        numbers = [(str(self.patient.clinic_id), report.facts.get("record_number", ""))]
        copy = _clone(
            report, id=key, version_id=key, patient_id=self.record.pk, record_numbers=numbers
        )
        self.rows("studies.Study").filter(pk=study.pk).update(signed=copy)
        links = report.links.filter(user__clinic=self.clinic_id)
        self.rows("mail.Mail").filter(link_id__in=links.values("pk")).update(patient=self.record)
        self.rows("reports.ShareLink").filter(pk__in=links.values("pk")).update(report=copy)
        self.rows("records.Delivery").filter(report=report, clinic=self.clinic_id).update(
            report=copy
        )


def hand_over(apps: Any, _: Any) -> None:
    handovers: dict[Any, Handover] = {}
    for referral in apps.get_model("triage", "Referral").objects.order_by("created_at"):
        study = referral.sent = referral.study
        referral.practice_id, referral.patient = study.clinic_id, study.patient
        if referral.clinic_id == study.clinic_id:
            referral.record = study.patient
        elif referral.state == "withdrawn":
            referral.study = None
        else:
            key = (referral.clinic_id, study.patient_id)
            if key not in handovers:
                handovers[key] = Handover(apps, referral.clinic_id, study.patient)
            referral.record, referral.study = handovers[key].record, handovers[key].study(study)
        _stage(apps, referral, study)
        _notice(apps, referral, study)
    # Those that are left ended with their referral.
    links = apps.get_model("reports", "ShareLink").objects.filter(ended_at=None)
    for link in links.select_related("user", "report__patient"):
        if link.user.clinic_id != link.report.patient.clinic_id:
            links.filter(pk=link.pk).update(ended_at=link.created_at)


def _stage(apps: Any, referral: Any, study: Any) -> None:
    """The time of acceptance was not kept, so that of the clinic's first work stands for it."""
    ours = {"user__clinic": referral.clinic_id}
    reports = apps.get_model("reports", "SignedReport").objects.filter(version__study=study, **ours)
    signed = reports.order_by("signed_at").first()
    trail = apps.get_model("accounts", "AuditEntry").objects.filter(
        study_id=study.pk, at__gte=referral.created_at, **ours
    )
    work = trail.exclude(action__regex="^(saw|opened|exported|downloaded|compared|referred) ")
    steps = [("requested", referral.created_at, referral.referrer_id)]
    if first := work.order_by("id").first():
        steps += [(stage, first.at, first.user_id) for stage in ("accepted", "recorded")]
    if signed and signed.signed_at > referral.created_at:
        steps.append(("reported", signed.signed_at, signed.user_id))
    if referral.outcome:
        steps.append((STAGE_AFTER[referral.outcome], referral.closed_at, referral.answered_by_id))
    if referral.state == "withdrawn":
        steps.append(("withdrawn", referral.closed_at, None))
    for stage, at, user_id in steps:
        referral.changes.create(stage=stage, at=at, user_id=user_id)
    referral.stage, referral.stage_at, _ = steps[-1]
    if referral.assignee_id:
        assigned = trail.filter(action__startswith="assigned ").order_by("id").last()
        referral.assigned_at = assigned.at if assigned else referral.created_at
        referral.assigned_by_id = assigned and assigned.user_id
    referral.save()
    if referral.record and (len(steps) > 1 or signed):
        type(referral.record).objects.filter(pk=referral.record_id).update(is_provisional=False)


def _notice(apps: Any, referral: Any, study: Any) -> None:
    """An answer that the practice has not read yet."""
    news = [(referral.closed_at, OUTCOMES[referral.outcome])] if referral.outcome else []
    signed = study.signed
    if signed and signed.user.clinic_id == referral.clinic_id:
        news.append((signed.signed_at, "A newly signed report"))
    at, text = max(news, default=(referral.created_at, ""))
    read = apps.get_model("worklist", "Cleared").objects.filter(
        kind="answered", uuid=referral.pk, at__gte=at
    )
    is_news = at > referral.created_at and referral.state != "withdrawn" and not read.exists()
    if is_news and referral.clinic_id != referral.practice_id:
        referral.notices.create(
            clinic_id=referral.practice_id,
            is_for_practice=True,
            text=f"{referral.clinic.name}: {text}",
            at=at,
        )


def offer_flag(apps: Any, _: Any) -> None:
    flags = apps.get_model("triage", "RiskFlag").objects
    for clinic in apps.get_model("accounts", "Clinic").objects.all():
        if not flags.filter(clinic=clinic, name__iexact=NEW_FLAG).exists():
            flags.create(clinic=clinic, name=NEW_FLAG)


class Migration(migrations.Migration):
    dependencies = [
        ("intake", "0003_outside_loan"),
        ("mail", "0001_initial"),
        ("records", "0006_remove_delivery_therapy_report"),
        ("reports", "0008_complete_snapshots"),
        ("triage", "0003_stages"),
        ("uploads", "0004_remove_upload_night"),
        ("worklist", "0001_initial"),
        ("workspace", "0001_initial"),
    ]

    operations = [
        migrations.RunPython(hand_over, migrations.RunPython.noop),
        migrations.RunPython(offer_flag, migrations.RunPython.noop),
    ]
