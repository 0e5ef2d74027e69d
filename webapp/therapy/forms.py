from datetime import date
from typing import Any

from django import forms

from scoring.exports.therapy import spell
from webapp.core.web import DateField
from webapp.therapy.models import Call, ClinicThresholds, Report


class UpToLastDay(forms.Form):
    """Its dates cannot lie after the last day on record."""

    def __init__(self, *args: Any, last_day: date | None, **options: Any) -> None:
        super().__init__(*args, **options)
        self.last_day = last_day

    def clean(self) -> None:
        for name, value in list(self.cleaned_data.items()):
            if isinstance(value, date) and self.last_day and value > self.last_day:
                self.add_error(name, f"The last day on record is {spell(self.last_day)}.")


class CourseForm(UpToLastDay):
    started_on = DateField(
        label="Therapy started on",
        required=False,
        help_text="Adherence counts from this day. Leave it empty for the first day of use.",
    )
    is_followed = forms.BooleanField(
        label="Keep the patient on the follow-up list",
        required=False,
        help_text="Untick it when therapy has ended, or is followed elsewhere.",
    )


class CallForm(forms.ModelForm[Call]):
    class Meta:
        model = Call
        fields = ["note"]
        widgets = {"note": forms.Textarea(attrs={"rows": 2})}


class ThresholdsForm(forms.ModelForm[ClinicThresholds]):
    class Meta:
        model = ClinicThresholds
        fields = ["hours", "percent_of_days", "ahi", "central_index", "leak", "silent_days"]


class SignForm(forms.ModelForm[Report]):
    class Meta:
        model = Report
        fields = ["interpretation", "message"]
        widgets = {name: forms.Textarea(attrs={"rows": 5}) for name in fields}
