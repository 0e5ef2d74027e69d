"""Each report keeps its key, and gets a snapshot of all that its documents say."""

from typing import Any

from django.db import migrations
from django.utils import timezone

SHARED = ("user_id", "signer", "signed_at", "interpretation", "message")
OF_A_STUDY = (
    *("facts", "diagnosis", "severity", "adequate", "next_step", "plan", "for_gp"),
    *("advises_on_driving", "letterhead", "referral"),
)
OF_THERAPY = ("id", "patient_id", "content", "format_version", "withdrawn_at")
LETTERHEAD = ("department", "address", "phone", "email", "hours", "driving_advice")
TREATMENTS = {"pap": "On PAP", "oral": "With an oral appliance", "other": "On another treatment"}


def copy_signatures(apps: Any, _: Any) -> None:
    signatures = apps.get_model("studies", "Signature").objects.select_related("version__study")
    for signature in signatures.iterator():
        version = signature.version
        fields = {name: getattr(signature, name) for name in (*SHARED, *OF_A_STUDY)}
        if not signature.letterhead:
            # It holds neither, and has been shown with the present ones.
            clinic = signature.user.clinic
            fields |= {
                "letterhead": _letterhead(apps, clinic),
                "referral": _referral(apps, version.study),
            }
        apps.get_model("reports", "SignedReport").objects.create(
            id=version.pk,
            kind="study",
            version_id=version.pk,
            patient_id=version.study.patient_id,
            content={"treated": _treated(signature)},
            **fields,
        )


def _treated(signature: Any) -> list[str]:
    """A signature holds its own study's treatment. Of a group's nights the present one is taken."""
    version = signature.version
    nights = [member.night for member in version.members.select_related("night__study")]
    treated = [night for night in nights if night.on_pap or night.study.treatment in TREATMENTS]
    if version.on_pap or signature.facts.get("treatment") in TREATMENTS.values():
        treated.append(version)
    return [one.pk.hex for one in treated]


def _letterhead(apps: Any, clinic: Any) -> dict[str, str]:
    saved = apps.get_model("studies", "Letterhead").objects.filter(clinic=clinic)
    blank = dict.fromkeys(LETTERHEAD, "")
    return {"name": clinic.name, **(saved.values(*LETTERHEAD).first() or blank)}


def _referral(apps: Any, study: Any) -> dict[str, Any]:
    standing = apps.get_model("triage", "Referral").objects.filter(
        study__in=[study.pk, study.group_id], state__in=("open", "answered")
    )
    if (referral := standing.order_by("-created_at").first()) is None:
        return {}
    sent = timezone.localtime(referral.created_at)
    return {
        "question": referral.question,
        "flags": [flag.name for flag in referral.flags.all()],
        "from": referral.referrer.name,
        "practice": study.clinic.name,
        "sent": f"{sent.day} {sent:%b %Y}",
    }


def copy_therapy_reports(apps: Any, _: Any) -> None:
    for fields in apps.get_model("therapy", "Report").objects.values(*SHARED, *OF_THERAPY):
        apps.get_model("reports", "SignedReport").objects.create(kind="therapy", **fields)


class Migration(migrations.Migration):
    dependencies = [
        ("reports", "0003_signed_report"),
        ("therapy", "0003_rank_again"),
        ("triage", "0002_sleepy_at_the_wheel"),
    ]

    operations = [
        migrations.RunPython(copy_signatures, migrations.RunPython.noop),
        migrations.RunPython(copy_therapy_reports, migrations.RunPython.noop),
    ]
