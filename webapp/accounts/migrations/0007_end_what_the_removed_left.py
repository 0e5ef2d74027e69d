"""Earlier removals end sessions, tokens and invitations too."""

from typing import Any

from django.db import migrations
from django.utils import timezone


def end(apps: Any, _: Any) -> None:
    now = timezone.now()
    apps.get_model("accounts", "User").objects.filter(is_active=False).update(removals=1)
    tokens = apps.get_model("accounts", "ApiToken").objects
    tokens.filter(user__is_active=False, ended_at=None).update(ended_at=now)
    invitations = apps.get_model("accounts", "Invitation").objects
    for one in invitations.filter(clinic__isnull=False, ended_at=None, expires_at__gt=now):
        # Its audit entry was written just before it.
        entries = apps.get_model("accounts", "AuditEntry").objects.filter(
            clinic=one.clinic_id, action=f"invited a {one.role}", at__lte=one.created_at
        )
        entry = entries.order_by("id").last()
        if maker := entry and entry.user:
            stands = maker.is_active and maker.role == "administrator"
            invitations.filter(pk=one.pk).update(made_by=maker, ended_at=None if stands else now)


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0006_removal_and_verified_addresses"),
    ]

    operations = [
        migrations.RunPython(end, migrations.RunPython.noop),
    ]
