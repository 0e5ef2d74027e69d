"""The questions that a patient answers in the morning."""

from datetime import timedelta
from typing import Any

from django import forms
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext, gettext_lazy

from webapp.accounts import audit
from webapp.core.web import DateField
from webapp.patients.actions import lock_patient
from webapp.patients.models import Patient
from webapp.studies import copies, diaries, groups
from webapp.studies.models import Diary, Study, Treatment

REMEMBERED_FOR = timedelta(days=31)
MAX_IN_BED = timedelta(hours=16)
WORN = [
    (Treatment.NONE, gettext_lazy("No")),
    (Treatment.PAP, gettext_lazy("Yes, a CPAP mask")),
    (Treatment.ORAL, gettext_lazy("Yes, a splint in my mouth")),
    (Treatment.OTHER, gettext_lazy("Yes, another treatment")),
]


def _time(label: Any) -> forms.TimeField:
    return forms.TimeField(label=label, widget=forms.TimeInput({"type": "time"}, "%H:%M"))


def _choice(label: Any, choices: Any) -> forms.ChoiceField:
    return forms.ChoiceField(label=label, choices=choices, widget=forms.RadioSelect)


class DiaryForm(forms.ModelForm[Diary]):
    # The morning is asked for, since an evening is ambiguous to whoever went to bed after midnight.
    morning = DateField(label=gettext_lazy("On which day did you get up?"))
    lights_off = _time(gettext_lazy("When did you turn the light off?"))
    got_up = _time(gettext_lazy("When did you get up?"))
    sleep = _choice(gettext_lazy("How did you sleep?"), Diary.Sleep.choices)
    sensor_off = _choice(gettext_lazy("Did a sensor come off?"), Diary.Sensor.choices)
    treatment = _choice(gettext_lazy("Did you wear a treatment for sleep apnea?"), WORN)
    field_order = ["morning"]

    class Meta:
        model = Diary
        fields = ["lights_off", "got_up", "sleep", "sensor_off", "treatment"]

    def __init__(self, data: Any) -> None:
        super().__init__(data, initial={"morning": timezone.localdate()})

    def clean(self) -> None:
        if self.errors:
            return
        given, today = self.cleaned_data, timezone.localdate()
        # The patient's day can be ahead of the server's.
        if not today - REMEMBERED_FOR <= given["morning"] <= today + timedelta(days=1):
            self.add_error("morning", gettext("Please give a day of the last month."))
            return
        tried = Diary(evening=today, lights_off=given["lights_off"], got_up=given["got_up"])
        start, end = tried.in_bed
        if end - start > MAX_IN_BED:
            self.add_error("got_up", gettext("That is a very long night. Please check both times."))
        self.instance.evening = given["morning"] - (end.date() - today)


@transaction.atomic
def save(patient: Patient, entry: Diary) -> None:
    """It takes the place of an earlier one about the same night."""
    if not lock_patient(patient):
        return
    patient.diaries.filter(evening=entry.evening).delete()
    entry.patient = patient
    entry.save()
    audit.record(None, "sent a diary of a night", patient)
    for night in patient.studies.nights().select_for_update().order_by("created_at"):
        if night.current and diaries.of(night.current) == entry:
            _mark(night)
            for theirs in copies.referred(night).select_for_update(of=("self",)):
                diaries.copy(night, theirs.patient)
                _mark(theirs)


def _mark(locked: Study) -> None:
    if locked.current and diaries.mark_treatment(locked, locked.current):
        groups.follow(locked.pk)
