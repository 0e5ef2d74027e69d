from typing import Any

from django import forms

from webapp.core import filters
from webapp.patients.models import Patient
from webapp.reports.headline import study_headline
from webapp.studies import history
from webapp.studies.models import Pooling, Study


class GatherForm(forms.Form):
    nights = forms.MultipleChoiceField(widget=forms.CheckboxSelectMultiple)

    def __init__(self, data: Any, patient: Patient) -> None:
        super().__init__(data)
        nights = history.in_order(list(patient.studies.nights().with_headline()))
        self.offered = {str(night.pk): night for night in reversed(nights)}
        choices = [(key, _describe(night)) for key, night in self.offered.items()]
        self.fields["nights"].choices = choices  # type: ignore[attr-defined]

    def clean_nights(self) -> list[Study]:
        return [self.offered[key] for key in self.cleaned_data["nights"]]


def _describe(night: Study) -> str:
    when = "" if night.current and night.current.night else "Uploaded "
    headline = study_headline(night)
    parts = [
        headline.label if headline else night.get_state_display(),
        headline and headline.automatic.index_text,
        night.group_id and "in a group",
    ]
    return f"{when}{filters.day(night.night)}: {', '.join(str(part) for part in parts if part)}"


class PoolingForm(forms.Form):
    pooling = forms.ChoiceField(choices=Pooling.choices, required=False)
    reason = forms.CharField(max_length=200, required=False)


class MergeForm(forms.Form):
    sure = forms.BooleanField(label="They are one person. I understand that this cannot be undone")


class MoveForm(forms.Form):
    sure = forms.BooleanField(label="I have checked that the night is this patient's")
