"""The clinic's follow-up list, and its thresholds."""

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render

from scoring.exports.follow_up import CONCERN_NAMES
from scoring.indices.follow_up import Concern
from webapp.accounts.access import UserRequest, require_administrator
from webapp.core import web
from webapp.patients.models import matching
from webapp.therapy import following, setups
from webapp.therapy.forms import ThresholdsForm
from webapp.therapy.models import ClinicThresholds

EVERYONE = "everyone"
VIEWS = {
    "": "Need a call",
    **{concern.value: name for concern, name in CONCERN_NAMES.items()},
    EVERYONE: "Everyone on PAP",
}
LISTED_CARDS = 10


def index(request: UserRequest) -> HttpResponse:
    if request.method == "POST":
        return web.redirect_to_search(request)
    words, show = web.search_words(request), request.GET.get("show", "")
    # A search finds a patient whether or not they need a call.
    show = show if show in VIEWS and not words else EVERYONE if words else ""
    everyone = following.ranked(request.user.clinic_id)
    rows = everyone.filter(matching(words, "patient__search_text"))
    if show != EVERYONE:
        rows = following.needing_a_call(rows, Concern(show) if show else None)
    page = web.paginate(request, rows)
    attempts = following.attempts(page)
    without_card = setups.current(request.user.clinic_id).filter(
        matching(words, "patient__search_text"), patient__therapy=None
    )
    context = {
        "page": page,
        "rows": [(row, following.reasons_of(row), attempts[row.pk]) for row in page],
        "without_card": without_card.order_by("started_on")[: web.PAGE_ROWS],
        "views": VIEWS,
        "show": show,
        "words": words,
        "is_stale": everyone.filter(is_stale=True).exists(),
        "waiting": following.waiting_cards(request.user.clinic_id)[:LISTED_CARDS],
    }
    return render(request, "therapy/follow_up.html", context)


def thresholds(request: UserRequest) -> HttpResponse:
    require_administrator(request.user)
    form = ThresholdsForm(web.posted(request), instance=ClinicThresholds.of(request.user.clinic_id))
    if form.is_valid():
        following.set_thresholds(request.user, form.instance)
        messages.success(request, "The thresholds are saved.")
        return redirect("therapy:follow_up")
    note = (
        "They apply to each patient's last 30 days on record. The first two are also your rule of "
        "adherence. A signed report keeps the thresholds that it was signed with."
    )
    context = {"title": "Thresholds of PAP follow-up", "note": note, "button": "Save"}
    return render(request, "form.html", context | {"form": form})
