from typing import Any

from django import forms

from webapp.accounts.models import Clinic, User
from webapp.referrals.models import SLEEPY_AT_THE_WHEEL, Outcome, Referral, RiskFlag
from webapp.reports.models import NextStep

MAX_FLAGS = 20
MAX_FLAG_CHARACTERS = 120
OUTCOMES: dict[str, Outcome] = {
    NextStep.TREAT: Outcome.TREAT,
    NextStep.APPOINTMENT: Outcome.APPOINTMENT,
    NextStep.LABORATORY: Outcome.LABORATORY,
    **dict.fromkeys((NextStep.CONTINUE, NextStep.GP, NextStep.NONE), Outcome.ADVICE),
}


class ReferForm(forms.Form):
    flags = forms.ModelMultipleChoiceField(
        RiskFlag.objects.none(),
        label="Risk flags",
        required=False,
        widget=forms.CheckboxSelectMultiple,
    )
    question = forms.CharField(
        label="Your question", max_length=2000, required=False, widget=forms.Textarea({"rows": 3})
    )

    def __init__(self, data: Any, clinic: Clinic) -> None:
        super().__init__(data)
        self.fields["flags"].queryset = clinic.risk_flags.filter(is_offered=True)  # type: ignore[attr-defined]


class AssignForm(forms.Form):
    assignee = forms.ModelChoiceField(
        User.objects.none(), label="Assigned to", required=False, empty_label="Nobody"
    )

    def __init__(self, data: Any, referral: Referral) -> None:
        super().__init__(data, initial={"assignee": referral.assignee_id})
        self.fields["assignee"].queryset = referral.clinic.users.filter(is_active=True)  # type: ignore[attr-defined]


class AnswerForm(forms.Form):
    outcome = forms.ChoiceField(
        choices=Outcome.choices,
        widget=forms.RadioSelect,
        help_text="After a negative, inconclusive or inadequate home test, the guideline's next "
        "step is polysomnography in the laboratory.",
    )
    answer = forms.CharField(
        label="Answer to the GP",
        max_length=2000,
        required=False,
        widget=forms.Textarea({"rows": 4}),
    )

    def __init__(self, data: Any, referral: Referral) -> None:
        """It starts from the clinic's signed plan."""
        signed, initial = referral.study.signed, {}
        if signed and signed.user.clinic_id == referral.clinic_id:
            initial = {"outcome": OUTCOMES.get(signed.next_step), "answer": signed.for_gp}
        super().__init__(data, initial=initial)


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
        if not self.errors and self.cleaned_data["soon_index"] > self.cleaned_data["urgent_index"]:
            self.add_error("soon_index", "It cannot be above the threshold for urgent.")
