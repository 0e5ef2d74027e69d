"""A night's other scorings: import one, keep a blind one, and make one the clinical one."""

from collections.abc import Sequence
from uuid import UUID

from django.core.files.uploadedfile import UploadedFile
from django.db import transaction
from django.db.models import QuerySet

from scoring.exports import wording
from scoring.model.errors import InputError
from scoring.model.result import Result
from webapp.accounts import audit
from webapp.accounts.models import User
from webapp.studies import engine, treatment, versions
from webapp.studies.creation import attach_sidecar
from webapp.studies.models import Study, Version
from webapp.studies.models.version import pack_result
from webapp.tasks.models import Task
from webapp.tasks.queue import enqueue
from webapp.tasks.registry import task
from webapp.uploads import receiving
from webapp.uploads.models import Upload
from webapp.workspace.models import Scoring

MAX_FILES = 10
BLIND_BY = "Blind scoring by"
NO_RECORDING = "Your clinic does not hold this night's recording, which that needs."


def visible(user: User, study: Study) -> QuerySet[Scoring]:
    """Whoever is still to score the night blind sees no other scoring of it."""
    found = study.scorings.all()
    is_due = study.assignments.filter(scorer=user, scoring=None).exists()
    return found.none() if is_due else found


def automatic_of(study: Study) -> Version:
    if study.current is None:
        raise InputError("The night has not been scored yet.")
    if (automatic := study.current.automatic) is None:
        raise InputError(NO_RECORDING)
    return automatic


def begin_import(user: User, study: Study, files: Sequence[UploadedFile]) -> Scoring:
    """Without files it is the scoring that the night carries. The same files give the same one."""
    if len(files) > MAX_FILES:
        raise InputError(f"A scoring has at most {MAX_FILES} files.")
    uploads: list[Upload] = []
    try:
        uploads += (receiving.receive(receiving.Sender.of(user), file) for file in files)
        return _file(user, study, uploads)
    finally:
        for upload in uploads:
            receiving.discard(upload)


@transaction.atomic
def _file(user: User, study: Study, uploads: list[Upload]) -> Scoring:
    locked = versions.lock(study)
    if locked.patient_id != study.patient_id:
        raise versions.Conflict(versions.OTHER_PATIENT)
    automatic = automatic_of(locked)
    if not locked.recordings.exists():
        raise InputError(NO_RECORDING)
    fields = {"kind": Scoring.Kind.IMPORTED, "automatic": automatic}
    for earlier in locked.scorings.filter(**fields, error=""):
        if {one.sha256 for one in earlier.files.all()} == {one.sha256 for one in uploads}:
            return earlier
    scoring = locked.scorings.create(**fields, user=user, name="Imported scoring")
    for upload in uploads:
        attach_sidecar(locked, upload)
    scoring.files.set(uploads)
    audit.record(user, "imported a scoring", locked)
    reading(scoring)
    return scoring


def reading(scoring: Scoring) -> Task:
    return enqueue(read, scoring.pk, owners=[scoring.study, scoring])


def _note_failure(cause: str, scoring_id: UUID) -> None:
    unread = Scoring.objects.filter(pk=scoring_id, content=None)
    if (scoring := unread.first()) is None:
        return
    versions.lock(scoring.study)
    if unread.update(error=cause.replace("\0", "")):
        # They may be another patient's, and a night's files go with its referral and its export.
        receiving.delete_uploads(scoring.files.all())


@task("workspace.read_scoring", title="Reading the scoring", on_failure=_note_failure)
def read(scoring_id: UUID) -> None:
    # One that failed has lost its files, and would be read as the one that the night carries.
    if (scoring := Scoring.objects.filter(pk=scoring_id, content=None, error="").first()) is None:
        return
    automatic, files = scoring.automatic, list(scoring.files.order_by("touched_at"))
    assert automatic.job
    result = engine.import_scoring(automatic.job, files, automatic.result.settings)
    assert result.imported
    name = f"Scoring imported from {result.imported.source}"
    warnings = [*result.imported.warnings, *result.imported.notes]
    Scoring.objects.filter(pk=scoring_id, error="").update(
        name=name, warnings=warnings, **_columns(automatic, result)
    )


def result_of(scoring: Scoring) -> Result:
    if scoring.content is None:
        raise versions.Conflict(scoring.error or "The scoring is still being read.")
    return scoring.result


def keep_blind(user: User, automatic: Version, result: Result) -> Scoring:
    """Call it in a transaction that has locked the study."""
    study = automatic.study
    scoring = study.scorings.create(
        kind=Scoring.Kind.BLIND,
        automatic=automatic,
        user=user,
        name=f"{BLIND_BY} {user.name}",
        **_columns(automatic, result),
    )
    study.assignments.filter(scorer=user, scoring=None).update(scoring=scoring)
    audit.record(user, "saved a blind scoring", study)
    return scoring


def _columns(automatic: Version, result: Result) -> dict[str, object]:
    is_treated = treatment.is_treated(automatic.study, automatic)
    index, basis = result.severity_index, result.severity_basis
    name = basis and wording.index_name(basis, result.settings.rule)
    return {
        "label": wording.class_label(treatment.without_class(result) if is_treated else result),
        "index_text": "" if index is None else f"{name} {index:.1f} an hour",
        "content": pack_result(result),
    }


def is_held_by(scoring: Scoring, version: Version) -> bool:
    """Whether the version is this scoring, with no edit since."""
    is_named = scoring.name == version.source
    return is_named and scoring.content is not None and scoring.result == version.result


@transaction.atomic
def choose(user: User, scoring: Scoring, seen: int) -> Version:
    """It becomes the clinical one. `seen` is the version that the user had before them."""
    locked, result = versions.lock(scoring.study, seen), result_of(scoring)
    # A copy would take the place of a version that may be signed.
    if locked.current and is_held_by(scoring, locked.current):
        return locked.current
    note = result.review.describe() if result.review else ""
    version = versions.derive(
        locked, scoring.automatic, user, Version.Kind.CHOSEN, result, note, scoring.name
    )
    audit.record(
        user,
        f"made the {scoring.kind} scoring the clinical one, as version {version.number}",
        locked,
    )
    return version


@transaction.atomic
def remove(user: User, scoring: Scoring) -> None:
    """An import, with its files. A version that was made of it stays, and so do they then."""
    locked = versions.lock(scoring.study)
    if scoring.kind == Scoring.Kind.BLIND:
        raise InputError("A blind scoring stays, since the audit rests on it.")
    used = locked.versions.filter(kind=Version.Kind.CHOSEN)
    needed = {checksum for version in used for checksum in version.result.checksums}
    receiving.delete_uploads(scoring.files.exclude(sha256__in=needed))
    audit.record(user, "removed an imported scoring", locked)
    scoring.delete()
