"""Copies of one scored night, in every state that makes work. The benchmarks use them too."""

import random
import uuid
from collections import defaultdict
from datetime import timedelta

from django.db import connection, transaction
from django.utils import timezone

from scoring.model.result import Severity
from webapp.accounts.models import User
from webapp.patients.models import Patient
from webapp.referrals.models import Referral
from webapp.reports.models import ShareLink, SignedReport
from webapp.studies.models import Job, StoredResult, Study, Version
from webapp.uploads.models import Upload, UploadLink

STATES = (
    *("new", "overdue", "assigned", "answered", "failed"),
    *("review", "sign", "arrived", "unused", "unread"),
)


@transaction.atomic
def copy_night(version, user, specialist, count, states=STATES):
    model, draw = Version.objects.values().get(pk=version.pk), random.Random(0)
    rows = defaultdict(list)
    for number in range(count):
        name, index = f"Patient {number}", draw.uniform(0, 60)
        patient = Patient(clinic=user.clinic, name=name, search_text=name.lower())
        study = Study(clinic=user.clinic, patient=patient, state="done", current_id=uuid.uuid4())
        job = Job(study=study, state="done")
        grade = list(Severity)[sum(index >= start for start in (5, 15, 30))]
        own = {"id": study.current_id, "study_id": study.pk, "job_id": job.pk}
        own |= dict.fromkeys(("severity", "severity_low", "severity_high"), grade)
        own |= {
            "index": index,
            "index_low": 0.9 * index,
            "index_high": 1.1 * index,
            "needs_review": False,
        }
        copy = Version(**model | own)
        more = _put_in(states[number % len(states)], study, job, copy, user, specialist)
        for row in (patient, study, job, copy, *more):
            rows[type(row)].append(row)
    for table, made in rows.items():
        table.objects.bulk_create(made, 500)


def _put_in(state, study, job, version, user, specialist):
    now = timezone.now()
    link = {"token_hash": uuid.uuid4().hex, "expires_at": now + timedelta(days=1)}
    if state in ("new", "overdue", "assigned", "answered"):
        referral = Referral(study=study, clinic=specialist.clinic, referrer=user)
        referral.created_at -= timedelta(days=40 if state == "overdue" else 1)
        referral.assignee = specialist if state == "assigned" else None
        if state == "answered":
            referral.state, referral.outcome, referral.closed_at = "answered", "treat", now
        return [referral]
    if state == "failed":
        study.state = job.state = "failed"
        job.error = "The file holds no airflow and no SpO2."
    if state == "review":
        version.needs_review, version.review_reason = True, "Many desaturations are unexplained."
    if state in ("arrived", "unused"):
        sent = UploadLink(
            patient=study.patient, used_at=now if state == "arrived" else None, **link
        )
        file = Upload(clinic=user.clinic, link=sent, study=study, name="night", size=0)
        return [sent, file] if state == "arrived" else [sent]
    if state == "unread":
        study.signed_id = version.pk
        signature = SignedReport(
            id=version.pk,
            version=version,
            patient=study.patient,
            user=user,
            signer=user.name,
            content={"treated": []},
        )
        made = now - timedelta(days=9)
        return [signature, ShareLink(report=signature, user=user, created_at=made, **link)]
    return []


def copy_first_night(practice_email, clinic_email, count, states=STATES):
    """For a running site: see `tests.browsing.call_in`."""
    user, specialist = (User.objects.get(email=one) for one in (practice_email, clinic_email))
    version = Version.objects.filter(study__clinic=user.clinic).earliest(
        "study__created_at", "number"
    )
    copy_night(version, user, specialist, count, states)
    if connection.vendor == "postgresql":
        # As it does by itself within a minute.
        connection.cursor().execute("ANALYZE")


def give_copies_a_result():
    """For pages that read more than a version's columns."""
    content = StoredResult.objects.earliest("version__created_at").content
    bare = Version.objects.filter(stored=None)
    StoredResult.objects.bulk_create(StoredResult(version=one, content=content) for one in bare)
