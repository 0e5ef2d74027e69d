"""A therapy report for the patient: how treatment is going, and never that they are well."""

from dataclasses import dataclass

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from scoring.exports.therapy_picture import Panel, draw_days
from scoring.indices.follow_up import Concern, can_reassure, has_enough_for_an_index
from scoring.indices.therapy import Period
from webapp.core.languages.writing import day, number, short_day
from webapp.reports.models import SignedReport
from webapp.therapy.signing import Content
from webapp.therapy.status import Status

PHONE_PICTURE_WIDTH = 320


@dataclass(frozen=True, kw_only=True)
class PlainReport:
    title: str
    about: str
    notices: list[str]
    headline: str
    message_title: str
    message: str
    signed: str
    # Each heading, with its sentences.
    sections: list[tuple[str, list[str]]]
    call_title: str
    contact: dict[str, str]
    picture: str
    picture_title: str
    footer: str


def in_plain_words(report: SignedReport, content: Content, width: int) -> PlainReport:
    status = content.status
    recent = status.recent
    signed = _("Signed by %(signer)s on %(date)s.") % {
        # Isolated, so that it does not reorder right-to-left text.
        "signer": f"\u2068{report.signer}\u2069",
        "date": day(report.signed_at),
    }
    message = report.message or _("Your clinic will go through this report with you.")
    sections = [
        (_("How much you use it"), _use(status, recent)),
        (_("How well it works"), _effect(status, recent)),
        (_("What this does not mean"), _cautions()),
    ]
    newer = _("A newer report replaces this one. Ask your doctor for it.")
    title = _("Hours of use each night")
    panel = Panel(title, "usage_hours", status.limits.rule.hours, 90)
    return PlainReport(
        title=_("Your treatment report"),
        about=content.name,
        notices=[newer] * report.is_superseded,
        headline=_headline(status, recent),
        message_title=_("From your clinician"),
        message=message,
        signed=signed,
        sections=sections,
        call_title=_("Whom to call"),
        contact=content.letterhead,
        picture=draw_days(status.days, recent.first, recent.last, [panel], width, short_day)
        if recent
        else "",
        picture_title=title,
        footer=_("Eupnea supports a clinician's judgement. It is not a certified medical device."),
    )


def _headline(status: Status, recent: Period | None) -> str:
    reasons = status.reasons
    if Concern.NO_DATA in reasons:
        return _("We need your machine's card again to see how treatment is going now")
    if Concern.CENTRAL in reasons or Concern.HIGH_AHI in reasons:
        return _("Your treatment may need adjusting")
    if Concern.LITTLE_USE in reasons:
        return _("Your machine can help you more if you use it more")
    if Concern.HIGH_LEAK in reasons:
        return _("You use your machine regularly, but your mask leaks")
    if not can_reassure(recent, status.limits):
        return _("We know too little so far to say how your treatment is going")
    return _("Your treatment is on track: keep using your machine")


def _use(status: Status, recent: Period | None) -> list[str]:
    if recent is None:
        return [_("The card shows no use of the machine.")]
    hours = status.limits.rule.hours
    figures = {
        "first": day(recent.first),
        "last": day(recent.last),
        "count": recent.known_days,
        "used": recent.used_days,
        "enough": recent.enough_days,
        "hours": number(hours, int(bool(hours % 1))),
        "mean": number(recent.mean_hours or 0),
    }
    sentences = [
        _("These figures are from %(first)s to %(last)s."),
        ngettext(
            "You used the machine on %(used)s of %(count)s night, and for %(hours)s hours or more "
            "on %(enough)s.",
            "You used the machine on %(used)s of %(count)s nights, and for %(hours)s hours or more "
            "on %(enough)s.",
            recent.known_days,
        ),
        _("On average you used it for %(mean)s hours a night, counting the nights without it."),
    ]
    found = [sentence % figures for sentence in sentences]
    if recent.known_days < recent.days:
        found.append(
            _("The card has no record of the other nights in that time, so they are not counted.")
        )
    if Concern.LITTLE_USE in status.reasons:
        found.append(_("Try to use it whenever you sleep. If that is hard, tell us: we can help."))
    return found


def _effect(status: Status, recent: Period | None) -> list[str]:
    if recent is None or recent.ahi is None or not has_enough_for_an_index(recent):
        return [_("The card holds too little to tell how well the machine works for you.")]
    reasons = status.reasons
    found = [
        _(
            "While you wore the mask, the machine counted %(count)s pauses or shallow breaths an "
            "hour. The aim is fewer than %(aim)s."
        )
        % {
            "count": number(recent.ahi),
            "aim": number(status.limits.ahi, int(bool(status.limits.ahi % 1))),
        }
    ]
    if Concern.CENTRAL in reasons:
        found.append(
            _(
                "Some pauses are of a kind that your clinic should look at. Do not change the "
                "machine's settings yourself."
            )
        )
    if Concern.HIGH_LEAK in reasons:
        found.append(_("Too much air leaks from your mask. Ask us to check how it fits."))
    elif recent.leak_95 is not None:
        found.append(_("On a typical night, little air leaked from your mask."))
    return found


def _cautions() -> list[str]:
    return [
        _(
            "The machine treats sleep apnea only while you wear the mask. A good figure does not "
            "mean that your sleep apnea has gone."
        ),
        _(
            "If you are still sleepy in the day, tell your doctor. Do not drive when you feel "
            "sleepy."
        ),
    ]
