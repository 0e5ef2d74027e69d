"""One table for all work, under registered names."""

from typing import Any

from django.db import migrations

NORMAL, BACKGROUND = 1, 3
# The work that changes something. The rest only makes a result, which is made again when wanted.
NAMES = {
    "webapp.devices.comparing.compare": "research.compare_oximeters",
    "webapp.mail.sending.deliver": "mail.send",
    "webapp.mail.sending.deliver_first": "mail.send_first",
    "webapp.mail.staff.gather": "mail.tell_staff",
    "webapp.records.delivery.deliver": "records.deliver",
    "webapp.records.importing.actions.add_patients": "records.add_patients",
    "webapp.therapy.errands.rank_again": "therapy.rank",
    "webapp.workspace.agreement.compare_nights": "workspace.compare_nights",
}


def rename(apps: Any, _: Any) -> None:
    tasks, leftover = (
        apps.get_model("errands", "Task").objects,
        apps.get_model("errands", "Leftover"),
    )
    kept = tasks.filter(name__in=NAMES, ended_at=None)
    dropped = tasks.exclude(pk__in=kept.values("pk"))
    with_file = dropped.exclude(file_key="", ended_at__isnull=False).values_list("pk", flat=True)
    leftover.objects.bulk_create(
        leftover(key=f"errands/{pk.hex}", is_folder=True) for pk in with_file
    )
    dropped.only("pk").delete()
    tasks.filter(is_awaited=False).update(priority=BACKGROUND)
    for old, new in NAMES.items():
        tasks.filter(name=old).update(name=new)


def queue_scorings(apps: Any, _: Any) -> None:
    tasks, owners = (apps.get_model("errands", name).objects for name in ("Task", "TaskOwner"))
    jobs = apps.get_model("studies", "Job").objects.filter(state__in=("queued", "scoring"))
    apps.get_model("studies", "Study").objects.filter(state="scoring", is_group=False).update(
        state="queued"
    )
    jobs.update(state="queued", error="")
    for job in jobs.filter(awaits_files=False).select_related("study"):
        task = tasks.create(
            name="scoring",
            arguments=[str(job.pk)],
            language="en",
            key=job.pk.hex,
            priority=NORMAL,
            clinic_id=job.study.clinic_id,
            due_at=job.created_at,
        )
        owners.create(task=task, owner=job.pk)


class Migration(migrations.Migration):
    dependencies = [("errands", "0003_tasks"), ("studies", "0007_job_awaits_files")]

    operations = [
        migrations.RunPython(rename, migrations.RunPython.noop),
        migrations.RunPython(queue_scorings, migrations.RunPython.noop),
    ]
