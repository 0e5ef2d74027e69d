"""Tell staff of what is new on their worklists, so that a mail and the list cannot disagree."""

import hashlib
from collections import Counter
from datetime import datetime, time, timedelta
from uuid import UUID

from django.conf import settings
from django.db import transaction
from django.utils import timezone

from webapp.accounts.models import Clinic, User
from webapp.mail import sending
from webapp.mail.models import Choice, Mail, Told
from webapp.tasks.models import Priority
from webapp.tasks.queue import enqueue
from webapp.tasks.registry import periodic, task
from webapp.worklist import lists

MORNING = time(7)
# For work that comes about by the clock, such as an overdue referral.
SWEEP_SECONDS = 300
# Older work is not news: a site that first sets up mail does not tell of its whole past.
NEWS = timedelta(days=60)
# After so many mails in a sweep's time, the rest is gathered for the next sweep.
BURST = 5


def tell(clinic_id: UUID) -> None:
    """Have a worker mail the clinic's staff of what is new on their worklists.

    Call it in the transaction of a change that makes work. Without mail it does nothing.
    """
    if settings.SENDS_MAIL:
        enqueue(gather, clinic_id, stamp=timezone.now())


@periodic(SWEEP_SECONDS)
def sweep() -> None:
    if settings.SENDS_MAIL:
        # A sweep's tasks are the same for two schedulers.
        stamp = timezone.now().timestamp() // SWEEP_SECONDS
        for clinic_id in Clinic.objects.values_list("pk", flat=True):
            enqueue(gather, clinic_id, stamp=stamp)
    Told.objects.filter(at__lt=timezone.now() - NEWS - timedelta(days=1)).delete()


@task("mail.tell_staff", priority=Priority.BACKGROUND, keep=timedelta(hours=1))
def gather(clinic_id: UUID) -> None:
    staff = User.objects.filter(clinic=clinic_id, is_active=True)
    for user in staff.select_related("clinic", "mail_choice"):
        choice = getattr(user, "mail_choice", None) or Choice()
        if _is_due(user, choice):
            _tell(user)
            if choice.when == Choice.When.DAILY:
                Choice.objects.filter(user=user).update(gathered_at=timezone.now())


def _is_due(user: User, choice: Choice) -> bool:
    now = timezone.localtime()
    if choice.when == Choice.When.DAILY:
        return choice.gathered_at < datetime.combine(now.date(), MORNING, now.tzinfo) <= now
    lately = Mail.objects.filter(user=user, created_at__gt=now - timedelta(seconds=SWEEP_SECONDS))
    return choice.when == Choice.When.AT_ONCE and lately.count() < BURST


def _tell(user: User) -> None:
    waiting = _marks(user)
    told = Told.objects.filter(user=user)
    if not waiting.keys() - set(told.values_list("mark", flat=True)):
        return
    with transaction.atomic():
        # Of two workers, one tells.
        User.objects.select_for_update().get(pk=user.pk)
        known = set(told.values_list("mark", flat=True))
        new = {mark: title for mark, title in waiting.items() if mark not in known}
        if new:
            Told.objects.bulk_create([Told(user=user, mark=mark) for mark in new], 500)
            mail = Mail(purpose=Mail.Purpose.WORK, address=user.email, origin=settings.PUBLIC_URL)
            mail.user, mail.clinic, mail.counts = user, user.clinic, Counter(new.values())
            sending.post(mail)


def _marks(user: User) -> dict[str, str]:
    """Each recent row's mark, with the title of its kind."""
    marks = {}
    for kind, rows in lists.all_waiting(user).items():
        news = rows.filter(since__gt=timezone.now() - NEWS)
        if kind.own_doing:
            news = news.exclude(kind.own_doing(user))
        for key, since in news.values_list("pk", "since"):
            mark = hashlib.sha256(f"{kind.key} {key} {since}".encode()).hexdigest()[:32]
            marks[mark] = kind.title
    return marks
