"""The gate before whatever is shared with a patient: a link, and their date of birth."""

from datetime import date

from django import forms
from django.conf import settings
from django.db import transaction
from django.db.models import F
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext, gettext_lazy

from webapp.accounts import audit
from webapp.core import errors, web
from webapp.core.throttle import allows, allows_link
from webapp.reports.models import MAX_WRONG_DATES, ShareLink

COOKIE = "opened"
OPEN_SECONDS = 15 * 60
LOCKED = gettext_lazy(
    "This link is locked, after too many wrong dates. Ask your doctor for a new one."
)


class BirthForm(forms.Form):
    born = web.DateField(label=gettext_lazy("Your date of birth"))


def throttle(request: HttpRequest) -> None:
    """Call it before the link is looked up, so that guesses count too."""
    if not allows_link(request, "open_share"):
        raise errors.Answer(errors.too_many(request))


def gate(request: HttpRequest, link: ShareLink) -> HttpResponse | None:
    """None once the link is open in this browser. Its page ends in a slash, and its files don't."""
    if link.is_locked:
        return errors.refuse(request, str(LOCKED), 403)
    opened = request.get_signed_cookie(COOKIE, None, str(link.pk), OPEN_SECONDS)
    page = request.path[: request.path.rindex("/") + 1]
    if opened and request.method != "POST":
        is_allowed = request.path == page or allows(request, "share_pdf", str(link.pk))
        return None if is_allowed else errors.too_many(request)
    if request.path != page:
        return redirect(page)
    form = BirthForm(web.posted(request))
    if form.is_valid():
        tries_left = _check(link, form.cleaned_data["born"])
        if tries_left is None:
            return _let_in(link, page)
        if tries_left <= 0:
            return errors.refuse(request, str(LOCKED), 403)
        wrong = gettext("That is not the date that we have. Tries left: %(count)s.")
        form.add_error("born", wrong % {"count": tries_left})
    return render(request, "reports/open.html", {"form": form})


@transaction.atomic
def count_opening(link: ShareLink, what: str) -> None:
    ShareLink.objects.filter(pk=link.pk).update(openings=F("openings") + 1)
    kind = "" if link.report.version_id else f"{link.report.kind} "
    audit.record(None, f"opened the shared {kind}{what}", link.report)


def _let_in(link: ShareLink, page: str) -> HttpResponse:
    response = redirect(page)
    response.set_signed_cookie(
        COOKIE,
        "1",
        salt=str(link.pk),
        path=page,
        httponly=True,
        samesite="Lax",
        secure=settings.SESSION_COOKIE_SECURE,
    )
    return response


@transaction.atomic
def _check(link: ShareLink, born: date) -> int | None:
    """None for the right date, and else the tries that are left. One guess is judged at a time."""
    link = ShareLink.objects.select_for_update().get(pk=link.pk)
    if link.is_locked:
        return 0
    if born == link.report.patient.born:
        return None
    link.wrong_dates += 1
    link.save(update_fields=["wrong_dates"])
    audit.record(None, "gave a wrong date of birth for a shared report", link.report)
    return MAX_WRONG_DATES - link.wrong_dates
