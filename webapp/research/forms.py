from typing import Any

from django import forms

from webapp.research.models import OximeterTest, Subject

# Each file's place among the subject's uploads.
FILES = ("reference", "test_file", "reference_marks", "test_marks")
# They come in one request, and not in pieces.
MAX_FILE_MIB = 512
HEALTH_QUESTIONS = (
    "Are you pregnant, or could you be?",
    "Do you smoke?",
    "Do you have asthma, or any other trouble with your lungs or breathing?",
    "Do you have a condition that lowers the oxygen in your blood?",
    "Has a doctor ever found something wrong with your heart?",
    "Have you had seizures, fainting, a stroke or another condition of the brain?",
    "Are you unwell today, or being treated for anything else?",
    "Are you under 18?",
)


class OximeterTestForm(forms.ModelForm[OximeterTest]):
    class Meta:
        model = OximeterTest
        fields = ["test_device", "reference_device", "reference_arms"]


class SubjectForm(forms.ModelForm[Subject]):
    reference = forms.FileField(label="The reference's recording", required=False)
    test_file = forms.FileField(label="The test oximeter's recording", required=False)
    reference_marks = forms.FileField(label="The reference's accelerometer", required=False)
    test_marks = forms.FileField(label="The test's accelerometer", required=False)

    class Meta:
        model = Subject
        fields = ["code", "shift_seconds", "drift_percent", "timer_seconds"]

    def clean(self) -> None:
        given = self.cleaned_data
        if any(file.size > MAX_FILE_MIB * 2**20 for file in self.given_files.values()):
            self.add_error(None, f"A file is over {MAX_FILE_MIB} MiB. Export the SpO2 alone.")
        if given.get("drift_percent") and given.get("shift_seconds") is None:
            self.add_error("drift_percent", "Give a shift with it, or leave both to be found.")

    @property
    def given_files(self) -> dict[int, Any]:
        return {
            place: file for place, name in enumerate(FILES) if (file := self.cleaned_data.get(name))
        }


class HealthForm(forms.Form):
    def __init__(self, data: Any) -> None:
        super().__init__(data)
        for number, question in enumerate(HEALTH_QUESTIONS):
            self.fields[f"question_{number}"] = forms.ChoiceField(
                label=question,
                choices=[("no", "No"), ("yes", "Yes, or not sure")],
                widget=forms.RadioSelect,
            )

    @property
    def excludes(self) -> bool:
        return "yes" in self.cleaned_data.values()


class SetUpForm(forms.Form):
    place = forms.CharField(max_length=120, required=False)
    altitude = forms.IntegerField(
        label="Altitude, in metres", min_value=-500, max_value=9000, required=False
    )
    temperature = forms.FloatField(
        label="Room temperature, in °C", min_value=0, max_value=50, required=False
    )
    age = forms.IntegerField(label="Subject's age", min_value=18, max_value=120, required=False)
    skin = forms.CharField(
        label="Skin tone",
        max_length=60,
        required=False,
        help_text="Oximeters can read too high on darker skin, so test on a range of tones.",
    )
    reference_finger = forms.CharField(label="The reference's finger", max_length=60)
    test_finger = forms.CharField(
        label="The test oximeter's finger", max_length=60, help_text="Use the same hand."
    )
    polish = forms.BooleanField(label="The nails are free of polish")
    consent = forms.BooleanField(
        label="The subject agrees, and knows that they can stop at any time"
    )
