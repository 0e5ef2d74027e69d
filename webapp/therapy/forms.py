import math
from datetime import date
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.utils import timezone

from scoring.exports.therapy import spell
from scoring.indices.therapy import EARLIEST_START
from webapp.core.web import DateField
from webapp.equipment.models import Device
from webapp.reports.models import SignedReport
from webapp.therapy.models import Call, ClinicThresholds, Review, Setup


class FollowUpForm(forms.Form):
    is_followed = forms.BooleanField(
        label="Keep the patient on the follow-up list",
        required=False,
        help_text="A clinician unticks it when therapy has ended, or is followed elsewhere.",
    )
    reason = forms.CharField(label="Why they leave it", max_length=200, required=False)

    def clean(self) -> None:
        given = self.cleaned_data
        if self.initial["is_followed"] and not given["is_followed"] and not given.get("reason"):
            self.add_error("reason", "Say why the patient leaves the list.")


class CourseForm(FollowUpForm):
    started_on = DateField(
        label="Therapy started on",
        required=False,
        help_text="Adherence counts from this day. Leave it empty for the first day of use.",
    )
    field_order = ["started_on"]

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
    # The name of the button for it.
    unanswered = forms.BooleanField(required=False)

    class Meta:
        model = Call
        fields = ["note"]
        widgets = {"note": forms.Textarea(attrs={"rows": 2})}

    def clean(self) -> None:
        if not (self.errors or self.cleaned_data["unanswered"] or self.cleaned_data["note"]):
            self.add_error("note", "Write what was agreed, or press Nobody answered.")


def _check_day(form: forms.BaseForm, name: str, born: date | None) -> None:
    day = form.cleaned_data.get(name)
    if day and not max(born or EARLIEST_START, EARLIEST_START) <= day <= timezone.localdate():
        form.add_error(name, "That is in the future, or cannot be true. Check the year.")


class SetupForm(forms.ModelForm[Setup]):
    device = forms.ModelChoiceField(
        Device.objects.none(), label="Lend one of yours", required=False, empty_label="None"
    )
    machine = forms.CharField(
        max_length=120, required=False, help_text="Make and model, if it is not one of yours."
    )
    started_on = DateField(label="Started on")
    review_on = DateField(label="Review on", required=False)
    field_order = ["device", "machine"]

    class Meta:
        model = Setup
        fields = [
            *("machine", "mask", "lowest_pressure", "highest_pressure"),
            *("started_on", "review_on"),
        ]

    def __init__(self, data: Any, machines: QuerySet[Device], **options: Any) -> None:
        super().__init__(data, **options)
        self.fields["device"].queryset = machines  # type: ignore[attr-defined]
        if not (machines.exists() or (data and data.get("device"))):
            del self.fields["device"]

    def clean(self) -> None:
        given = self.cleaned_data
        _check_day(self, "started_on", self.instance.patient.born)
        if self.errors:
            return
        given["machine"] = str(given.get("device") or given["machine"])
        if not given["machine"]:
            self.add_error("machine", "Name the machine.")
        if (given["highest_pressure"] or math.inf) < given["lowest_pressure"]:
            self.add_error("highest_pressure", "It is below the lowest.")
        if (given["review_on"] or date.max) < given["started_on"]:
            self.add_error("review_on", "That is before the start.")


class ReviewForm(forms.ModelForm[Review]):
    held_on = DateField(label="Held on")
    next_on = DateField(
        label="Next review on", required=False, help_text="Leave it empty if none is planned."
    )

    class Meta:
        model = Review
        fields = ["held_on", "epworth", "note"]
        widgets = {"note": forms.Textarea(attrs={"rows": 3})}

    def __init__(self, data: Any, **options: Any) -> None:
        super().__init__(data, **options)
        if not self.instance.patient.pap_setups.exists():
            del self.fields["next_on"]

    def clean(self) -> None:
        given = self.cleaned_data
        _check_day(self, "held_on", self.instance.patient.born)
        if not self.errors and (given.get("next_on") or date.max) <= given["held_on"]:
            self.add_error("next_on", "It must come after this one.")


class ThresholdsForm(forms.ModelForm[ClinicThresholds]):
    class Meta:
        model = ClinicThresholds
        fields = [
            *("hours", "percent_of_days", "shows_medicare"),
            *("ahi", "central_index", "leak", "silent_days"),
        ]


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
