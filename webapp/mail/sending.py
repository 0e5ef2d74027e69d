"""Every mail is a row, which a worker sends and tries again."""

from datetime import timedelta
from email.utils import parseaddr
from uuid import UUID

from django.conf import settings
from django.core.mail import EmailMessage
from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from scoring.model.errors import InputError
from webapp.mail import letters, smtp
from webapp.mail.models import Mail
from webapp.tasks.models import Priority
from webapp.tasks.queue import enqueue
from webapp.tasks.registry import Retryable, periodic, task

State = Mail.State

RETRY_SECONDS = (10, 60, 300, 900, 3600, 4 * 3600)
REMIND_AFTER = timedelta(days=3)
# Of mail to staff. A patient's stays in their record.
KEPT = timedelta(days=30)


@transaction.atomic
def post(mail: Mail) -> None:
    """Queue a new mail, or one that has failed."""
    mail.state, mail.error, mail.ended_at = State.QUEUED, "", None
    mail.save()
    way = deliver_first if mail.purpose == Mail.Purpose.RESET else deliver
    enqueue(way, mail.pk, owners=[mail], stamp=timezone.now())


def _note_failure(cause: str, mail_id: UUID) -> None:
    queued = Mail.objects.filter(pk=mail_id, state=State.QUEUED)
    queued.update(state=State.FAILED, error=cause[:300], ended_at=timezone.now())


@task(
    "mail.send",
    priority=Priority.BACKGROUND,
    retry_seconds=RETRY_SECONDS,
    on_failure=_note_failure,
    is_long=True,
)
def deliver(mail_id: UUID) -> None:
    queued = Mail.objects.filter(pk=mail_id, state=State.QUEUED)
    if (mail := queued.first()) is None:
        return
    if (letter := letters.write(mail)) is None:
        queued.update(state=State.NEEDLESS, sealed="", error="", ended_at=timezone.now())
        # What a stranger typed into the reset form is not kept.
        Mail.objects.filter(pk=mail_id, clinic=None).delete()
        return
    if not settings.SENDS_MAIL:
        raise InputError("This site no longer sends mail.")
    try:
        _send(mail, *letter)
    except ValueError:
        raise InputError("The address cannot be written in a mail.") from None
    except OSError as error:
        cause, may_pass = smtp.explain(error)
        queued.update(error=cause)
        raise (Retryable if may_pass else InputError)(cause) from None
    _note_sent(mail)


@task("mail.send_first", retry_seconds=RETRY_SECONDS, on_failure=_note_failure, is_long=True)
def deliver_first(mail_id: UUID) -> None:
    """Before any queued scoring, since someone is waiting to sign in."""
    deliver(mail_id)


def _send(mail: Mail, subject: str, body: str) -> None:
    domain = parseaddr(settings.DEFAULT_FROM_EMAIL)[1].rpartition("@")[2]
    # The same on every try, so that a mailbox can drop one that arrives twice.
    headers = {"Message-ID": f"<{mail.pk.hex}@{domain}>", "Auto-Submitted": "auto-generated"}
    headers["Content-Language"] = mail.language or "en"
    EmailMessage(" ".join(subject.split()), body, to=[mail.address], headers=headers).send()


@transaction.atomic
def _note_sent(mail: Mail) -> None:
    now, remind_at, sealed = timezone.now(), None, ""
    if mail.link_id:
        # The patient has the link now, so this mail's reminder is the only one.
        others = Mail.objects.filter(link_id=mail.link_id).exclude(pk=mail.pk)
        others.filter(state=State.SENT).update(remind_at=None, sealed="")
        others.filter(state=State.FAILED).update(state=State.NEEDLESS, sealed="")
        link = mail.usable_link()
        if link and not mail.is_reminder and not others.filter(is_reminder=True).exists():
            remind_at, sealed = now + min(REMIND_AFTER, (link.expires_at - now) / 2), mail.sealed
    Mail.objects.filter(pk=mail.pk).update(
        state=State.SENT, error="", ended_at=now, remind_at=remind_at, sealed=sealed
    )


@periodic(60)
def remind() -> None:
    for mail in Mail.objects.filter(remind_at__lte=timezone.now())[:100]:
        with transaction.atomic():
            due = Mail.objects.filter(pk=mail.pk, remind_at__isnull=False)
            if due.update(remind_at=None, sealed="") and letters.wants_reminder(mail):
                same = ("purpose", "address", "clinic_id", "patient_id", "language", "sealed")
                fields = {
                    name: getattr(mail, name) for name in (*same, "link_model", "link_id", "page")
                }
                post(Mail(is_reminder=True, **fields))


@periodic(3600)
def forget_old() -> None:
    old = Mail.objects.filter(ended_at__lt=timezone.now() - KEPT)
    old.filter(patient=None).delete()
    old.filter(~Q(sealed=""), remind_at=None).update(sealed="")
