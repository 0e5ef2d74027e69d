from dataclasses import replace
from datetime import datetime
from typing import Any

import msgspec
from django import forms
from django.utils import timezone

from scoring.exports.wording import ROLE_NAMES, SENSOR_NAMES, name_positions
from scoring.model.errors import InputError
from scoring.model.recording import UNKNOWN_DATE, Role, Sensor
from scoring.model.settings import Settings
from scoring.readers.limits import MAX_HOURS
from webapp.studies.models import Study, Treatment
from webapp.uploads.forms import MethodForm

# No label is padded with spaces, so this cannot be one.
NO_CHANNEL = " none"


class StartField(forms.Field):
    """A time by a device's clock, which has no time zone."""

    widget = forms.TextInput(attrs={"type": "datetime-local", "step": 1})

    def to_python(self, value: str | None) -> datetime | None:
        try:
            return datetime.fromisoformat(value).replace(tzinfo=None) if value else None
        except ValueError:
            raise forms.ValidationError("Give a date and a time, as 2026-01-31 23:00.") from None


class ClinicalForm(forms.ModelForm[Study]):
    class Meta:
        model = Study
        fields = ["symptoms", "bmi", "epworth", "stop_bang", "treatment", "device"]
        widgets = {"symptoms": forms.Textarea(attrs={"rows": 3})}

    def __init__(self, data: Any, *, instance: Study) -> None:
        super().__init__(data, instance=instance)
        if instance.is_group:
            # Each night says so for itself.
            del self.fields["treatment"]
        else:
            self.fields["treatment"].widget.choices = [("", "Not stated"), *Treatment.choices]


class RescoreForm(MethodForm):
    """It starts from the newest scoring's choices."""

    seen = forms.IntegerField(widget=forms.HiddenInput, required=False)
    start_minutes = forms.FloatField(
        label="Start the analysis after", min_value=0, required=False,
        help_text="Minutes from the recording's start.",
    )  # fmt: skip
    stop_minutes = forms.FloatField(
        label="Stop it after", min_value=0, required=False,
        help_text="Minutes from the recording's start.",
    )  # fmt: skip
    began = StartField(
        label="The recording began",
        required=False,
        help_text="Only if the device's clock was wrong, or the file has no date.",
    )
    hypnogram = forms.FileField(
        required=False, help_text="Sleep stages as text, CSV, XLSX, XLS or EDF+, for a true AHI."
    )
    airflow_sensor = forms.ChoiceField(
        label="Kind of airflow sensor",
        required=False,
        choices=[("", "As the file says")]
        + [(s.value, SENSOR_NAMES[s]) for s in (Sensor.PRESSURE, Sensor.THERMISTOR, Sensor.PAP)],
    )
    remember = forms.BooleanField(
        label="Remember what these labels mean, for our other nights from this device",
        required=False,
        initial=True,
    )

    def __init__(self, data: Any, files: Any, study: Study) -> None:
        self.born = study.patient.born
        self.job, self.result = study.jobs.latest(), study.current and study.current.result
        self.earlier = msgspec.convert(self.job.settings, Settings)
        if self.result and not self.job.error:
            self.earlier = self.result.settings
            # An upgrade may have taken files away, and then a job's offsets follow them.
            if len(self.earlier.offsets_seconds) not in (0, study.recordings.count()):
                offsets = tuple(self.job.settings.get("offsets_seconds", ()))
                self.earlier = replace(self.earlier, offsets_seconds=offsets)
        earlier = self.earlier
        initial = {
            "seen": study.current and study.current.number,
            "method": earlier.method.value,
            "rule": earlier.rule,
            "began": self.job.confirmed_start[:19],
            "airflow_sensor": earlier.airflow_sensor,
            "start_minutes": earlier.start_seconds and round(earlier.start_seconds / 60, 2),
            "stop_minutes": earlier.stop_seconds and round(earlier.stop_seconds / 60, 2),
        }
        super().__init__(data, files, initial=initial)
        self.labels = tuple(self.result.labels if self.result else self.job.labels)
        scored = study.current.job if study.current else None
        self.kept_hypnogram = scored.hypnogram if scored else None
        if self.kept_hypnogram:
            self.fields["drop_hypnogram"] = forms.BooleanField(
                label=f"Do without the hypnogram {self.kept_hypnogram.shown_name}", required=False
            )
        self._offer_channels()
        self._offer_dates()
        self.recordings = list(study.recordings)
        for index, file in enumerate(self.recordings if len(self.recordings) > 1 else ()):
            self.fields[f"offset_{index}"] = forms.FloatField(
                label=f"Seconds to add to the clock of {file.shown_name}",
                initial=earlier.offsets_seconds[index] if earlier.offsets_seconds else 0,
                min_value=-1e10,
                max_value=1e10,
                required=False,
            )
        for name in ("start_minutes", "stop_minutes"):
            self.fields[name].widget.attrs["max"] = MAX_HOURS * 60

    def _offer_channels(self) -> None:
        labels = [(label, label) for label in self.labels]
        for role in Role if labels else ():
            used = self.result.channels.get(role, "none") if self.result else ""
            chosen = self.earlier.channels.get(role)
            automatic = f"Automatic ({used})" if used and chosen is None else "Automatic"
            self.fields[f"channel_{role}"] = forms.ChoiceField(
                label=ROLE_NAMES[role],
                choices=[("", automatic), (NO_CHANNEL, "None"), *labels],
                initial=NO_CHANNEL if chosen == "" else chosen,
                required=False,
            )
        if self.result and self.result.position_hours:
            names = name_positions(self.result)
            self.fields["supine"] = forms.TypedMultipleChoiceField(
                label="Which positions are supine",
                choices=[
                    (value, f"{names[value]} (the device's value {value:g}), for {hours:.1f} h")
                    for value, hours in self.result.position_hours
                ],
                initial=self.earlier.supine_values,
                coerce=float,
                widget=forms.CheckboxSelectMultiple,
                required=False,
            )

    def _offer_dates(self) -> None:
        if not (self.result and self.result.start and self.result.alternative_start):
            return
        starts = {d.isoformat(): d for d in (self.result.start, self.result.alternative_start)}
        self.fields["confirmed_start"] = forms.ChoiceField(
            label="The night began on",
            choices=[
                ("", "Not confirmed"),
                *((k, f"{v.day} {v:%B %Y}") for k, v in starts.items()),
            ],
            required=False,
        )

    @property
    def channel_fields(self) -> list[forms.BoundField]:
        names = [name for name in self.fields if name.startswith(("channel_", "supine"))]
        return [self[name] for name in (*names, "airflow_sensor", "remember")] if names else []

    @property
    def other_fields(self) -> list[forms.BoundField]:
        own = ("method", "airflow_sensor", "remember", "supine", "channel_")
        return [field for field in self.visible_fields() if not field.name.startswith(own)]

    def clean_began(self) -> datetime | None:
        began: datetime | None = self.cleaned_data["began"]
        if began and began.date() > timezone.localdate():
            raise forms.ValidationError("That is in the future.")
        if began and began.date() <= max(self.born or UNKNOWN_DATE, UNKNOWN_DATE):
            raise forms.ValidationError("That is before the patient's birth, or before 1985.")
        return began

    @property
    def start(self) -> str:
        """As a job keeps it."""
        began, chosen = self.cleaned_data["began"], self.cleaned_data.get("confirmed_start")
        return str(chosen or (began.isoformat() if began else ""))

    def clean(self) -> None:
        given = self.cleaned_data
        if self.errors:
            return
        chosen = {role: given.get(f"channel_{role}") for role in Role}
        offsets = tuple(given.get(f"offset_{i}") or 0 for i in range(len(self.recordings)))
        asked = self.settings()
        start, stop = given["start_minutes"], given["stop_minutes"]
        try:
            self.choices = replace(
                self.earlier,
                method=asked.method,
                rule=asked.rule,
                age_years=None,
                start_seconds=start and 60 * start,
                stop_seconds=stop and 60 * stop,
                channels={r: "" if c == NO_CHANNEL else c for r, c in chosen.items() if c},
                airflow_sensor=given["airflow_sensor"] or None,
                supine_values=tuple(given.get("supine") or ()) or None,
                offsets_seconds=offsets if any(offsets) else (),
            )
        except InputError as refusal:
            raise forms.ValidationError(str(refusal)) from None
