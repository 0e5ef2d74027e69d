from django.db.models import F, Q
from django.urls import reverse

from webapp.worklist.kinds import Kind, Row
from webapp.workspace.models import Assignment, Draft

KINDS = [
    Kind(
        "draft",
        "Your review is not saved yet",
        "A draft counts for nothing until you save it. Go on with it, or discard it.",
        45,
        find=lambda user: (
            Draft.objects.filter(user=user, edits__gt=0, study__clinic=user.clinic_id)
            .annotate(since=F("updated_at"))
            .select_related("study__patient")
        ),
        describe=lambda draft: Row(
            draft.study.patient.name,
            draft.get_absolute_url(),
            f"{draft.edits} edit{'s' * (draft.edits != 1)}{', blind' * draft.blind}",
        ),
        own_doing=lambda user: Q(user=user),
    ),
    Kind(
        "score-blind",
        "Nights to score blind",
        "They are for an audit. Do not open their results first.",
        46,
        find=lambda user: (
            Assignment.objects.filter(scorer=user, scoring=None, study__clinic=user.clinic_id)
            .annotate(since=F("created_at"))
            .select_related("study__patient", "assigned_by")
        ),
        describe=lambda given: Row(
            given.study.patient.name,
            reverse("workspace:blind", args=[given.study_id]),
            f"Assigned by {given.assigned_by.name}",
        ),
        own_doing=lambda user: Q(assigned_by=user),
    ),
]
