"""A night that is scored again keeps its reviewer's edits. Those in conflict wait in a draft."""

from dataclasses import replace

import msgspec

from scoring.model.errors import InputError
from scoring.pipeline.edit.carrying import changes_for
from scoring.pipeline.edit.marks import Change, list_marks
from scoring.pipeline.edit.replay import replay
from scoring.pipeline.edit.reviewing import record_review, work_out
from webapp.accounts import audit
from webapp.accounts.models import User
from webapp.studies import versions
from webapp.studies.models import Version
from webapp.workspace.models import Draft


def carry_edits(sender: Version, **_: object) -> None:
    """It runs in the transaction that stores the new scoring, so nobody sees that without them."""
    if sender.kind != Version.Kind.AUTOMATIC or sender.number == 1:
        return
    study = sender.study
    old = study.versions.filter(number__lt=sender.number).last()
    # Edits that were made on other signals, or on another's scoring, say nothing of this one.
    if not (old and old.is_edited and old.traces_sha256 == sender.traces_sha256) or old.source:
        return
    if not (automatic := old.automatic) or not (reviewer := _reviewer(old) or sender.user):
        return
    if old.result.review and old.result.review.blind:
        return
    base = sender.result
    replayed = replay(changes_for(base, automatic.result, old.result), list_marks(base))
    waiting = {key: change for key, (change, _) in replayed.conflicts.items()}
    try:
        with versions.open_traces(sender) as traces:
            result = work_out(base, replayed.applied, traces, whole=True).result
    except InputError:
        _leave_draft(sender.user or reviewer, sender, replayed.changes)
        return
    review = record_review(base, result, old.result.review.seen if old.result.review else ())
    note = f"{review.describe()} The edits were carried over from version {old.number}"
    note += f", but for {len(waiting)} in conflict with the new scoring." if waiting else "."
    edited = replace(result, review=review)
    made = versions.derive(study, sender, reviewer, Version.Kind.EDITED, edited, note)
    audit.record(sender.user, f"carried the edits over, as version {made.number}", study)
    _leave_draft(sender.user or reviewer, made, waiting)


def _reviewer(version: Version | None) -> User | None:
    while version and version.kind != Version.Kind.EDITED:
        version = version.parent
    return version.user if version else None


def _leave_draft(user: User, version: Version, changes: dict[str, Change]) -> None:
    if not changes:
        return
    own = {"study": version.study, "user": user, "blind": False}
    draft, _ = Draft.objects.get_or_create({"version_number": version.number}, **own)
    draft.content = msgspec.to_builtins(changes) | draft.content
    draft.edits, draft.revision = len(draft.content), draft.revision + 1
    draft.save()
