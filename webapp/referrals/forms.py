from typing import Any

from django import forms

from webapp.accounts.models import Clinic, User
from webapp.patients.models import Patient
from webapp.referrals import clinic_record
from webapp.referrals.models import (
    OUTCOME_OF,
    REQUEST_DETAILS,
    SLEEPY_AT_THE_WHEEL,
    Condition,
    Outcome,
    Referral,
    RiskFlag,
)
from webapp.reports.models import Diagnosis, PlannedTreatment
from webapp.studies.models import Study

MAX_FLAGS = 20
MAX_FLAG_CHARACTERS = 120


class ReferForm(forms.Form):
    question = forms.CharField(
        label="Your question", max_length=2000, required=False, widget=forms.Textarea({"rows": 3})
    )
    flags = forms.ModelMultipleChoiceField(
        RiskFlag.objects.none(),
        label="Risk flags",
        required=False,
        widget=forms.CheckboxSelectMultiple,
    )
    conditions = forms.MultipleChoiceField(
        label="Other conditions",
        choices=Condition.choices,
        required=False,
        widget=forms.CheckboxSelectMultiple,
        help_text="With any of these, polysomnography is preferred to a home test. The clinic "
        "is told so, and decides.",
    )

    def __init__(self, data: Any, clinic: Clinic) -> None:
        super().__init__(data)
        self.fields["flags"].queryset = clinic.risk_flags.filter(is_offered=True)  # type: ignore[attr-defined]


class RequestDetailsForm(forms.ModelForm[Study]):
    """The same details as a night's, and no study is saved."""

    class Meta:
        model = Study
        fields = REQUEST_DETAILS
        widgets = {"symptoms": forms.Textarea({"rows": 3})}


class AcceptForm(forms.Form):
    record = forms.ChoiceField(
        label="Is this one of your patients?",
        widget=forms.RadioSelect,
        error_messages={"required": "Say whether this is one of your patients."},
    )

    def __init__(self, data: Any, alike: list[tuple[Patient, str]]) -> None:
        super().__init__(data)
        self.alike = {str(one.pk): one for one, _ in alike}
        known = [(str(one.pk), f"Yes: {one.label} ({why})") for one, why in alike]
        self.fields["record"].choices = [*known, ("new", "No, make a new record")]  # type: ignore[attr-defined]
        if not alike:
            del self.fields["record"]

    @property
    def chosen(self) -> Patient | None:
        return self.alike.get(self.cleaned_data.get("record", ""))


class DeclineForm(forms.Form):
    reason = forms.CharField(
        label="Why, for the GP", max_length=2000, widget=forms.Textarea({"rows": 4})
    )


class AssignForm(forms.Form):
    assignee = forms.ModelChoiceField(
        User.objects.none(), label="Assigned to", required=False, empty_label="Nobody"
    )

    def __init__(self, data: Any, referral: Referral) -> None:
        super().__init__(data, initial={"assignee": referral.assignee_id})
        self.fields["assignee"].queryset = referral.clinic.users.filter(is_active=True)  # type: ignore[attr-defined]


class AnswerForm(forms.Form):
    seen = forms.IntegerField(required=False, widget=forms.HiddenInput)
    outcome = forms.ChoiceField(
        choices=Outcome.choices,
        widget=forms.RadioSelect,
        help_text="After a negative, inconclusive or inadequate home test, the guideline's next "
        "step is polysomnography in the laboratory.",
    )
    treatment = forms.ChoiceField(
        label="Treatment, if one is to start", choices=PlannedTreatment.choices, required=False
    )
    answer = forms.CharField(
        label="Answer to the GP",
        max_length=2000,
        required=False,
        widget=forms.Textarea({"rows": 3}),
    )

    def __init__(self, data: Any, referral: Referral) -> None:
        """It starts from the outcome on record, or else from the clinic's signed plan."""
        self.referral = referral
        signed = referral.study and referral.study.signed
        self.signed = signed if signed and not signed.is_received else None
        initial: dict[str, Any] = {"outcome": Outcome.LABORATORY} if referral.conditions else {}
        if not referral.is_open:
            initial = {name: getattr(referral, name) for name in ("outcome", "treatment", "answer")}
        elif self.signed:
            initial = {
                "outcome": OUTCOME_OF.get(self.signed.next_step),
                "treatment": self.signed.treatment,
                "answer": self.signed.for_gp,
            }
        super().__init__(data, initial=initial | {"seen": len(referral.changes.all())})

    def clean(self) -> None:
        # An outcome accepts the referral, which would make a second record unasked.
        if clinic_record.likely_matches(self.referral):
            self.add_error(None, "First say whether this is one of your patients, and accept.")
        is_healthy = self.signed and self.signed.diagnosis == Diagnosis.NONE
        if is_healthy and self.cleaned_data.get("outcome") == Outcome.TREAT:
            self.add_error("outcome", "The signed report finds no sleep apnea. Amend that first.")


class RulesForm(forms.ModelForm[Clinic]):
    flags = forms.CharField(
        label="Risk flags",
        required=False,
        widget=forms.Textarea({"rows": 6}),
        help_text="One a line. A flag makes a referral urgent, or soon if the night is normal. "
        f'"{SLEEPY_AT_THE_WHEEL}" always makes it urgent.',
    )

    class Meta:
        model = Clinic
        fields = [
            "urgent_index",
            "soon_index",
            "hypoxemia_percent",
            "central_index",
            "urgent_epworth",
            "soon_epworth",
            "overdue_days",
        ]

    def clean_flags(self) -> list[str]:
        lines = (line.strip() for line in self.cleaned_data["flags"].splitlines())
        names = list(dict.fromkeys(filter(None, lines)))
        if len(names) > MAX_FLAGS or any(len(name) > MAX_FLAG_CHARACTERS for name in names):
            raise forms.ValidationError(
                f"Give at most {MAX_FLAGS} flags, of at most {MAX_FLAG_CHARACTERS} characters."
            )
        return names

    def clean(self) -> None:
        for name in ("index", "epworth") if not self.errors else ():
            if self.cleaned_data[f"soon_{name}"] > self.cleaned_data[f"urgent_{name}"]:
                self.add_error(f"soon_{name}", "It cannot be above the threshold for urgent.")
