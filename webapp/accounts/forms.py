from typing import Any

from django import forms
from django.contrib.auth.password_validation import validate_password

from webapp.accounts.models import Clinic, Invitation, Role, User
from webapp.core import languages

TRANSLATED = [choice for choice in languages.CHOICES if choice[0] != languages.ENGLISH]


class JoinForm(forms.ModelForm[User]):
    clinic_name = forms.CharField(label="Name of your practice or clinic", max_length=120)
    takes_referrals = forms.BooleanField(
        label="We are a sleep clinic and take referrals", required=False
    )
    new_password = forms.CharField(
        label="Password",
        strip=False,
        validators=[validate_password],
        widget=forms.PasswordInput(attrs={"autocomplete": "new-password"}),
        help_text="At least 10 characters.",
    )
    field_order = ["clinic_name", "takes_referrals"]

    class Meta:
        model = User
        fields = ["name", "email"]
        labels = {"name": "Your name"}
        help_texts = {"name": "As it should stand under a report."}

    def __init__(self, data: Any, invitation: Invitation) -> None:
        super().__init__(data, initial={"email": invitation.email})
        self.fields["email"].disabled = bool(invitation.email)
        if invitation.clinic_id:
            del self.fields["clinic_name"], self.fields["takes_referrals"]

    def clean_email(self) -> str:
        return str(self.cleaned_data["email"]).lower()


class InviteForm(forms.Form):
    email = forms.EmailField(label="Colleague's email")
    role = forms.ChoiceField(
        choices=Role.choices,
        initial=Role.CLINICIAN,
        help_text="A technician cannot sign. An administrator also manages the clinic.",
    )


class ColleagueForm(forms.ModelForm[User]):
    class Meta:
        model = User
        fields = ["name", "role", "is_active"]
        labels = {"is_active": "Can sign in"}
        help_texts = {
            "is_active": "Turning this off ends their sessions, their API tokens and the "
            "invitations that they made, for good."
        }


class ClinicForm(forms.ModelForm[Clinic]):
    class Meta:
        model = Clinic
        fields = ["name", "takes_referrals", "requires_totp"]


class LanguagesForm(forms.Form):
    offered = forms.MultipleChoiceField(
        label="Offered beside English",
        choices=TRANSLATED,
        required=False,
        widget=forms.CheckboxSelectMultiple,
    )

    def __init__(self, data: Any, clinic: Clinic) -> None:
        on = [code for code, _ in TRANSLATED if code not in clinic.languages_off]
        super().__init__(data, initial={"offered": on})

    def turned_off(self) -> list[str]:
        return [code for code, _ in TRANSLATED if code not in self.cleaned_data["offered"]]


class TokenForm(forms.Form):
    name = forms.CharField(label="What is it for?", max_length=80)
