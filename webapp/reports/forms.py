from typing import Any

from django import forms

from webapp.reports import interpretation
from webapp.reports.headline import version_headline
from webapp.reports.logos import read_logo
from webapp.reports.models import (
    APNEAS,
    GENERAL_DRIVING_ADVICE,
    Diagnosis,
    Grade,
    Letterhead,
    Logo,
    NextStep,
    Note,
    Phrase,
    SignedReport,
)
from webapp.studies.models import Version
from webapp.studies.treatment import is_treated

CONCLUSION = ("diagnosis", "severity", "adequate", "next_step", "treatment", "advises_on_driving")
TEXTS = ("interpretation", "plan", "for_gp", "message")
MAX_PHRASES = 30
MAX_PHRASE_CHARACTERS = 500
MAX_ADDRESS_LINES = 5


class SignForm(forms.ModelForm[SignedReport]):
    amends = forms.BooleanField(required=False, widget=forms.HiddenInput)
    unreviewed = forms.BooleanField(
        label="Sign it without a review. The report will say that it had none.",
        error_messages={"required": "Review the night first, or tick this to sign without."},
    )
    severity = forms.ChoiceField(choices=[*Grade.choices, ("", "—")], required=False)
    adequate = forms.TypedChoiceField(
        label="The study was",
        choices=[(True, "Adequate"), (False, "Inadequate")],
        coerce=lambda text: text == "True",
    )

    class Meta:
        model = SignedReport
        fields = [*CONCLUSION, *TEXTS]
        widgets = {name: forms.Textarea(attrs={"rows": 2, "dir": "auto"}) for name in TEXTS}
        help_texts = {"interpretation": "", "message": "They see no other text of yours."}

    def __init__(self, data: Any, version: Version, *, asks: bool = True, **options: Any) -> None:
        super().__init__(data, **options)
        self.version = version
        self.fields["diagnosis"].widget.attrs["data-graded"] = " ".join(APNEAS)
        # A program may post the interpretation and the message alone. It signs no conclusion.
        self.concludes = data is None or any(name in data for name in CONCLUSION)
        for name in ("diagnosis", "adequate", "next_step"):
            self.fields[name].required = self.concludes
        self.fields["interpretation"].required = not self.concludes
        is_owed = version_headline(version).automatic.needs_review and not version.is_reviewed
        if not (asks and self.concludes and is_owed):
            del self.fields["unreviewed"]

    def clean(self) -> None:
        given = self.cleaned_data
        diagnosis = given.get("diagnosis")
        if diagnosis not in APNEAS:
            given["severity"] = ""
        elif not given.get("severity"):
            self.add_error("severity", "Say how severe it is.")
        if given.get("next_step") != NextStep.TREAT:
            given["treatment"] = ""
        if not self.concludes:
            given["adequate"] = None
        if diagnosis == Diagnosis.NONE and given.get("next_step") == NextStep.TREAT:
            self.add_error(
                "next_step",
                "The patient would read that no sleep apnea was found, and that treatment starts. "
                "Choose another step.",
            )
        if diagnosis == Diagnosis.NONE and is_treated(self.version.study, self.version):
            self.add_error(
                "diagnosis",
                "A night on treatment cannot show that there is no sleep apnea. If the patient "
                "was not treated, correct the clinical details first.",
            )

    def written(self) -> dict[str, Any]:
        return {name: self.cleaned_data[name] for name in (*CONCLUSION, *TEXTS)}


class NoteForm(forms.ModelForm[Note]):
    class Meta:
        model = Note
        fields = ["text"]
        widgets = {"text": forms.Textarea(attrs={"rows": 5, "dir": "auto"})}


class LetterheadForm(forms.ModelForm[Letterhead]):
    new_logo = forms.FileField(
        label="Logo",
        required=False,
        help_text="A PNG or a JPEG.",
        widget=forms.FileInput({"accept": "image/png,image/jpeg"}),
    )
    without_logo = forms.BooleanField(label="Remove the present logo", required=False)

    class Meta:
        model = Letterhead
        fields = ["department", "address", "phone", "hours", "email", "driving_advice"]
        widgets = {
            name: forms.Textarea(attrs={"rows": 4, "dir": "auto"})
            for name in ("address", "driving_advice")
        }

    def __init__(self, data: Any, files: Any, *, instance: Letterhead) -> None:
        super().__init__(data, files, instance=instance)
        if instance.logo_id is None:
            del self.fields["without_logo"]
        self.fields["driving_advice"].widget.attrs["placeholder"] = GENERAL_DRIVING_ADVICE

    def clean_address(self) -> str:
        lines = _lines(self.cleaned_data["address"])
        if len(lines) > MAX_ADDRESS_LINES:
            raise forms.ValidationError(f"A letterhead has room for {MAX_ADDRESS_LINES} lines.")
        return "\n".join(lines)

    def clean_new_logo(self) -> Logo | None:
        file = self.cleaned_data["new_logo"]
        return read_logo(file) if file else None

    def save(self, commit: bool = True) -> Letterhead:
        if logo := self.cleaned_data["new_logo"]:
            logo.save()
        if logo or self.cleaned_data.get("without_logo"):
            self.instance.logo = logo
        return super().save(commit)


class TemplatesForm(forms.Form):
    def __init__(self, data: Any, **options: Any) -> None:
        super().__init__(data, **options)
        attributes = {"rows": 2, "dir": "auto", "placeholder": interpretation.USUAL_TEMPLATE}
        for diagnosis, name in Diagnosis.choices:
            self.fields[diagnosis] = forms.CharField(
                label=name, required=False, max_length=2000, widget=forms.Textarea(attributes)
            )

    def clean(self) -> None:
        for diagnosis, text in list(self.cleaned_data.items()):
            if unknown := interpretation.unknown_placeholders(text):
                self.add_error(diagnosis, f"{{{unknown[0]}}} is not among the names above.")


class PhrasesForm(forms.Form):
    def __init__(self, data: Any, phrases: dict[str, list[str]]) -> None:
        super().__init__(data, initial={place: "\n".join(own) for place, own in phrases.items()})
        for place, name in Phrase.Place.choices:
            self.fields[place] = forms.CharField(
                label=name, required=False, widget=forms.Textarea({"rows": 4, "dir": "auto"})
            )

    def clean(self) -> None:
        for place, text in list(self.cleaned_data.items()):
            self.cleaned_data[place] = lines = list(dict.fromkeys(_lines(text)))
            if len(lines) > MAX_PHRASES or any(len(one) > MAX_PHRASE_CHARACTERS for one in lines):
                limits = f"{MAX_PHRASES} phrases, of at most {MAX_PHRASE_CHARACTERS} characters"
                self.add_error(place, f"Give at most {limits}.")


def _lines(text: str) -> list[str]:
    return [line.strip() for line in text.splitlines() if line.strip()]
