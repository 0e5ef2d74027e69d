from django import forms

from scoring.exports.wording import METHOD_NAMES
from scoring.model.settings import Settings


class MethodForm(forms.Form):
    method = forms.ChoiceField(
        choices=list(METHOD_NAMES.items()),
        required=False,
        help_text="The two published methods overcount on healthy nights. They are for comparison.",
    )
    rule = forms.TypedChoiceField(
        label="Hypopnea rule",
        choices=[(3, "3% desaturation"), (4, "4% desaturation")],
        coerce=int,
        required=False,
        help_text="The fall in SpO2 that confirms a hypopnea. Some payers ask for 4%.",
    )

    def settings(self) -> Settings:
        given = {name: self.cleaned_data[name] for name in ("method", "rule")}
        return Settings(**{name: value for name, value in given.items() if value})
