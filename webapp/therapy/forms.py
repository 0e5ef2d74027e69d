from datetime import date
from typing import Any

from django import forms

from scoring.exports.therapy import spell
from scoring.indices.therapy import EARLIEST_START
from webapp.core.web import DateField
from webapp.reports.models import SignedReport
from webapp.therapy.models import Call, ClinicThresholds


class CourseForm(forms.Form):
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

    def __init__(self, *args: Any, born: date | None, last_used: date, **options: Any) -> None:
        super().__init__(*args, **options)
        self.earliest, self.last_used = max(born or EARLIEST_START, EARLIEST_START), last_used

    def clean_started_on(self) -> date | None:
        start: date | None = self.cleaned_data["started_on"]
        if start and start < self.earliest:
            raise forms.ValidationError(
                f"Therapy cannot have begun before {spell(self.earliest)}. Check the year."
            )
        if start and start > self.last_used:
            raise forms.ValidationError(
                f"The last day of use on record is {spell(self.last_used)}."
            )
        return start


class CallForm(forms.ModelForm[Call]):
    class Meta:
        model = Call
        fields = ["note"]
        widgets = {"note": forms.Textarea(attrs={"rows": 2})}


class ThresholdsForm(forms.ModelForm[ClinicThresholds]):
    class Meta:
        model = ClinicThresholds
        fields = ["hours", "percent_of_days", "ahi", "central_index", "leak", "silent_days"]


class SignForm(forms.ModelForm[SignedReport]):
    # Short enough for one page.
    interpretation = forms.CharField(
        max_length=1200, widget=forms.Textarea({"rows": 5}), help_text="For the GP and the record."
    )
    message = forms.CharField(
        label="Message to the patient",
        max_length=1000,
        required=False,
        widget=forms.Textarea({"rows": 5}),
        help_text="In plain words. It is the only text of yours that the patient sees.",
    )

    class Meta:
        model = SignedReport
        fields = ["interpretation", "message"]
