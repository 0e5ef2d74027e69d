from datetime import date
from typing import Any

from django import forms

from scoring.exports.therapy import spell
from webapp.core.web import DateField, FilesField
from webapp.equipment.forms import FIRST_YEAR
from webapp.intake.cards import limits_of
from webapp.intake.models import Options
from webapp.therapy.models import Card
from webapp.therapy.questions import days_of_others
from webapp.uploads.forms import MethodForm


class UploadForm(MethodForm):
    recordings = FilesField()
    one_night = forms.BooleanField(
        label="These files are parts of one night",
        required=False,
        help_text="Needed only if a file has no date. Files whose clocks agree are joined anyway.",
    )
    apart = forms.BooleanField(
        label="Do not pool the nights",
        required=False,
        help_text="Otherwise a patient's nights that come together are grouped as one test.",
    )

    def options(self) -> Options:
        given, choices = self.cleaned_data, self.settings()
        return Options(
            method=choices.method,
            rule=choices.rule,
            one_night=given["one_night"] and len(given["recordings"]) > 1,
            apart=given["apart"],
        )


class ClockForm(forms.Form):
    wrong_clock = forms.BooleanField(label="The device's clock was wrong", required=False)
    first_evening = DateField(label="The first ticked night was that of", required=False)

    def clean(self) -> None:
        evening = self.cleaned_data.get("first_evening")
        if self.cleaned_data["wrong_clock"] and not (evening and evening.year >= FIRST_YEAR):
            self.add_error("first_evening", "Give the date of that evening.")


class DaysForm(forms.Form):
    """Which of a machine's days are the patient's."""

    since = DateField(
        label="The patient's first day",
        required=False,
        help_text="Make it later if someone else had the machine before. It holds for its later "
        "cards too.",
    )
    until = DateField(
        label="The patient's last day",
        required=False,
        help_text="Make it earlier only if the machine has gone to someone else since.",
    )

    def __init__(self, data: Any, *, card: Card | None = None, **options: Any) -> None:
        """With `card`, some of its days must lie between the two."""
        super().__init__(data, **options)
        self.card = card
        self.taken = days_of_others(card) if card and not card.stored_at else []
        if self.taken:
            self.fields["overlap"] = forms.BooleanField(
                label="Store days that are in another patient's record too",
                required=False,
                help_text=f"Theirs are from {spell(self.taken[0])} to {spell(self.taken[-1])}.",
            )

    @property
    def days(self) -> tuple[date | None, date | None]:
        return self.cleaned_data.get("since"), self.cleaned_data.get("until")

    def clean(self) -> None:
        (since, until), card = self.days, self.card
        if since and until and until < since:
            self.add_error("until", "It is before the first day.")
        elif card and since and card.last_day and since > card.last_day:
            self.add_error("since", f"The last day on the card is {spell(card.last_day)}.")
        elif card and until and card.first_day and until < card.first_day:
            self.add_error("until", f"The first day on the card is {spell(card.first_day)}.")
        elif card and not self.cleaned_data.get("overlap"):
            first = max(since or limits_of(card)[0] or date.min, card.first_day or date.min)
            if shared := [day for day in self.taken if first <= day <= (until or day)]:
                self.add_error(
                    "overlap",
                    f"The days from {spell(shared[0])} to {spell(shared[-1])} are another "
                    "patient's. Leave them out, or tick this if their record is wrong.",
                )
