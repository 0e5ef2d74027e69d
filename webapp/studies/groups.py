"""Groups of nights: make and change one, and keep its pooled version up to date."""

from collections.abc import Iterable
from uuid import UUID

from django.db import transaction
from django.db.models import Max

from scoring.indices.pooling import Night
from scoring.model.errors import InputError
from scoring.pipeline.pool import pool
from webapp.accounts import audit
from webapp.accounts.models import User
from webapp.studies import storing
from webapp.studies.history import in_order
from webapp.studies.models import CLINICAL_DETAILS, Member, Pooling, State, Study, Version
from webapp.studies.treatment import is_treated

OF_OTHERS = "Pooled scoring, of which some is imported or blind"
# Two months of a ring oximeter. The page shows them side by side.
MAX_NIGHTS = 62


@transaction.atomic
def gather(user: User | None, studies: Iterable[Study]) -> Study:
    """Group nights of one patient. Where one is in a group already, the others join it."""
    wanted = Study.objects.nights().filter(pk__in=[study.pk for study in studies])
    nights = list(wanted.select_for_update().order_by("created_at"))
    if len(nights) < 2 or len({night.patient_id for night in nights}) > 1:
        raise InputError("A group needs two or more nights of one patient.")
    earlier = {night.group for night in nights if night.group}
    if len(earlier) > 1:
        raise InputError("The nights are in different groups. Take them out of one first.")
    group = earlier.pop() if earlier else _new_group(nights)
    joining = [night for night in nights if night.group_id is None]
    if group.nights.count() + len(joining) > MAX_NIGHTS:
        raise InputError(f"A group holds at most {MAX_NIGHTS} nights.")
    wanted.update(group=group)
    for night in joining:
        audit.record(user, "put a night in a group", night)
    return refresh(group.pk, user)


def _new_group(nights: list[Study]) -> Study:
    first = nights[0]
    return Study.objects.create(
        clinic_id=first.clinic_id,
        patient_id=first.patient_id,
        simulated=first.simulated,
        is_group=True,
        **_details_of(nights),
    )


def _details_of(nights: Iterable[Study]) -> dict[str, object]:
    return {
        name: value
        for night in nights
        for name in CLINICAL_DETAILS
        if (value := getattr(night, name)) not in (None, "")
    }


def forget_details(group: Study, gone: Study) -> None:
    """What the group took from a night that was someone else's gives way to its own nights'."""
    own = _details_of(group.nights.order_by("created_at"))
    for name, value in _details_of([gone]).items():
        if getattr(group, name) == value:
            setattr(group, name, own.get(name, getattr(Study(), name)))
    group.save(update_fields=CLINICAL_DETAILS)


@transaction.atomic
def decide(user: User, night: Study, pooling: str, reason: str = "") -> None:
    """Take a night in or leave it out. An empty `pooling` leaves it to the rules again."""
    found = Study.objects.filter(pk=night.pk, group=night.group_id)
    if night.group_id is None or not found.update(pooling=pooling, pooling_reason=reason):
        raise InputError("The night is no longer in that group.")
    done = {"in": "took a night in", "out": "left a night out"}.get(pooling, "reset a night")
    audit.record(user, f"{done}, in its group", night)
    group = refresh(night.group_id, user)
    if pooling == Pooling.IN and group.current and not group.is_pending:
        member = group.current.members.filter(night__study=night).first()
        if member is None or member.left_out:
            why = member.left_out if member else "It has no result."
            raise InputError(f"The night cannot be taken in. {why}")


@transaction.atomic
def take_out(user: User, night: Study) -> None:
    """It stands alone again. What was signed of the group stays as it was."""
    group = night.group
    if group is None:
        return
    Study.objects.filter(pk=night.pk).update(group=None, pooling="", pooling_reason="")
    night.group = None
    audit.record(user, "took a night out of its group", night)
    if not after_removal(user, group):
        raise InputError("A group that is signed or referred keeps its last night.")


def after_removal(user: User, group: Study) -> bool:
    """After a night has left. False where a group with a history has no night any more."""
    left = group.nights.count()
    has_history = group.signed_id or group.is_referred or group.notes.exists()
    if left < 2 and not has_history:
        group.nights.update(pooling="", pooling_reason="")
        group.delete()
    elif left:
        refresh(group.pk, user)
    return bool(left or not has_history)


def follow(night_id: UUID) -> None:
    """Call it in the transaction that changed a night's state, result or treatment."""
    if group_id := Study.objects.filter(pk=night_id).values_list("group", flat=True).first():
        refresh(group_id)


def refresh(group_id: UUID, user: User | None = None) -> Study:
    """Add a version if the pool has changed, once no night is still being scored."""
    group = Study.objects.select_for_update().get(pk=group_id)
    nights = in_order(list(group.nights.select_related("current")))
    scored = [(night, night.current) for night in nights if night.current]
    if any(night.is_pending for night in nights):
        group.state = State.SCORING
    elif not scored:
        group.state = State.FAILED
    else:
        group.state = State.DONE
        _pool(group, scored, user)
    group.save(update_fields=["state"])
    return group


def _pool(group: Study, scored: list[tuple[Study, Version]], user: User | None) -> None:
    words: dict[str, bool] = {Pooling.IN: True, Pooling.OUT: False}
    result, reasons = pool(
        [Night(v.result, is_treated(night, v), words.get(night.pooling)) for night, v in scored]
    )
    members = [
        Member(night=version, left_out=_left_out(night, reason))
        for (night, version), reason in zip(scored, reasons, strict=True)
    ]
    if (old := group.current) and old.on_pap == result.timeline.on_treatment:
        before = list(old.members.values_list("night", "left_out"))
        if before == [(member.night_id, member.left_out) for member in members]:
            return
    counted = [member.night for member in members if not member.left_out]
    version = storing.store(
        group,
        result,
        number=(group.versions.aggregate(last=Max("number"))["last"] or 0) + 1,
        kind=Version.Kind.POOLED,
        user=user,
        night_count=len(counted),
        is_edited=any(night.is_edited for night in counted),
        review_note=_review_note(counted),
        source=OF_OTHERS if any(night.source for night in counted) else "",
    )
    for member in members:
        member.version = version
    Member.objects.bulk_create(members)


def _left_out(night: Study, reason: str | None) -> str:
    if night.pooling == Pooling.OUT and night.pooling_reason:
        return f"A clinician left it out: {night.pooling_reason}"
    return reason or ""


def _review_note(nights: list[Version]) -> str:
    """A group counts as reviewed once each night that asks for it is."""
    reviewed = sum(night.is_reviewed for night in nights)
    if not reviewed or any(night.needs_review and not night.is_reviewed for night in nights):
        return ""
    return f"The scoring was reviewed on {reviewed} of the {len(nights)} pooled nights."
