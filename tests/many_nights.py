"""Copies of one scored night, in every state that makes work. The benchmarks use them too."""

import random
import uuid
from collections import defaultdict
from copy import copy
from datetime import timedelta

from django.db import connection, transaction
from django.utils import timezone

from scoring.model.result import Severity
from webapp.accounts.models import User
from webapp.operations import scheduler
from webapp.patients.models import Patient
from webapp.referrals.models import Notice, Referral, StageChange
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
        scoring = Version(**model | own)
        more = _put_in(states[number % len(states)], study, job, scoring, user, specialist)
        for row in (patient, study, job, scoring, *more):
            rows[type(row)].append(row)
    for table, made in rows.items():
        table.objects.bulk_create(made, 500)


def _put_in(state, study, job, version, user, specialist):
    now = timezone.now()
    link = {"token_hash": uuid.uuid4().hex, "expires_at": now + timedelta(days=1)}
    if state in ("new", "overdue", "assigned", "answered"):
        return _refer(state, study, job, version, user, specialist)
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
            content={"treated": [], "notes": []},
        )
        made = now - timedelta(days=9)
        return [signature, ShareLink(report=signature, user=user, created_at=made, **link)]
    return []


def _refer(state, study, job, version, user, specialist):
    """With the clinic's own record, unless the practice is that clinic."""
    made, record, theirs = [], study.patient, study
    if specialist.clinic != user.clinic:
        record = Patient(clinic=specialist.clinic, name=record.name, search_text=record.search_text)
        theirs = Study(clinic=record.clinic, patient=record, state="done", copy_of=study.pk)
        their_job, scoring = Job(study=theirs, state="done"), copy(version)
        scoring.pk = theirs.current_id = uuid.uuid4()
        scoring.study_id, scoring.job_id = theirs.pk, their_job.pk
        made = [record, theirs, their_job, scoring]
    referral = Referral(practice=user.clinic, referrer=user, patient=study.patient, sent=study)
    referral.clinic, referral.record, referral.study = specialist.clinic, record, theirs
    referral.created_at -= timedelta(days=40 if state == "overdue" else 1)
    stages = ["requested", "accepted", "recorded"]
    if state == "assigned":
        referral.assignee, referral.assigned_at = specialist, referral.created_at
    if state == "answered":
        referral.outcome, referral.closed_at = "treat", timezone.now()
        stages += ["reported", "awaiting_treatment"]
    referral.stage = stages[-1]
    made += [referral]
    made += [
        StageChange(referral=referral, stage=stage, at=referral.created_at + timedelta(hours=step))
        for step, stage in enumerate(stages)
    ]
    news = Notice(referral=referral, clinic=user.clinic, is_for_practice=True, text="Answered")
    return made + [news] * (state == "answered")


def copy_first_night(practice_email, clinic_email, count, states=STATES):
    """For a running site: see `tests.browsing.call_in`."""
    user, specialist = (User.objects.get(email=one) for one in (practice_email, clinic_email))
    version = Version.objects.filter(study__clinic=user.clinic).earliest(
        "study__created_at", "number"
    )
    copy_night(version, user, specialist, count, states)
    analyze()


def analyze():
    """As PostgreSQL does by itself within a minute, and the scheduler does for SQLite."""
    scheduler.analyze()
    if connection.vendor == "postgresql":
        connection.cursor().execute("VACUUM ANALYZE")


def give_copies_a_result():
    """For pages that read more than a version's columns."""
    content = StoredResult.objects.earliest("version__created_at").content
    bare = Version.objects.filter(stored=None)
    StoredResult.objects.bulk_create(StoredResult(version=one, content=content) for one in bare)
