from datetime import date
from typing import Any

from django import forms
from django.utils import timezone

from webapp.accounts.models import Clinic
from webapp.core.web import DateField
from webapp.patients.duplicates import likely_duplicates
from webapp.patients.models import DETAILS, NUMBER_TAKEN, Patient

FIRST_BIRTH_YEAR = 1900
# A program that knows nothing of these must not empty them.
KEPT_WHEN_ABSENT = ("email", "phone", "address", "language")


class PatientForm(forms.ModelForm[Patient]):
    born = DateField(
        label="Date of birth",
        required=False,
        help_text="Needed to share a report, and to tell a child's night from an adult's.",
    )

    class Meta:
        model = Patient
        fields = DETAILS
        widgets = {
            "phone": forms.TextInput({"type": "tel"}),
            "address": forms.Textarea({"rows": 3, "dir": "auto"}),
        }

    def __init__(self, data: Any, *, clinic: Clinic, **options: Any) -> None:
        super().__init__(data, **options)
        self.clinic = clinic
        for name in ("sex", "language"):
            widget = self.fields[name].widget
            widget.choices = [("", "Not stated"), *list(widget.choices)[1:]]
        for name in KEPT_WHEN_ABSENT if data is not None else ():
            if name not in data:
                del self.fields[name]

    def clean_born(self) -> date | None:
        born: date | None = self.cleaned_data["born"]
        if born and not (born.year >= FIRST_BIRTH_YEAR and born <= timezone.localdate()):
            raise forms.ValidationError(f"It must lie between {FIRST_BIRTH_YEAR} and today.")
        return born

    def clean_record_number(self) -> str:
        number: str = self.cleaned_data["record_number"]
        others = self.clinic.patients.exclude(pk=self.instance.pk)
        if number and others.filter(record_number__iexact=number).exists():
            raise forms.ValidationError(NUMBER_TAKEN)
        return number


class CheckedPatientForm(PatientForm):
    """Asks before a likely duplicate is saved. A program that omits `asks` is told after."""

    asks = forms.BooleanField(initial=True, required=False, widget=forms.HiddenInput)
    is_another = forms.BooleanField(label="This is another person", required=False)

    def find_duplicates(self) -> list[Patient]:
        """For a valid form. An edit is looked at only if it changes who the patient is."""
        is_new = self.instance._state.adding
        if not (is_new or {"name", "born"} & set(self.changed_data)):
            return []
        return likely_duplicates(self.clinic, self.instance)


class EraseForm(forms.Form):
    sure = forms.BooleanField(label="I understand that this cannot be undone")
