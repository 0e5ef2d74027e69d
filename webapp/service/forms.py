from datetime import date, timedelta

from django import forms
from django.utils import timezone

from webapp.core.web import DateField

MAX_YEARS = 20
EARLIEST, LATEST = date(2000, 1, 1), date(2999, 12, 31)


class PeriodForm(forms.Form):
    since = DateField(label="From", required=False)
    until = DateField(label="To", required=False)

    @property
    def period(self) -> tuple[date, date]:
        """By default this month and the eleven before it."""
        until = self.cleaned_data["until"] or timezone.localdate()
        a_year_ago = date(until.year - 1, until.month, 1)
        return self.cleaned_data["since"] or (a_year_ago + timedelta(days=31)).replace(day=1), until

    def clean(self) -> None:
        for name, day in list(self.cleaned_data.items()):
            if day and not EARLIEST <= day <= LATEST:
                self.add_error(name, "Check the year.")
        if self.errors:
            return
        since, until = self.period
        if since > until:
            self.add_error("since", "It is after the period's end.")
        elif until.year - since.year > MAX_YEARS:
            self.add_error("since", f"A period spans at most {MAX_YEARS} years.")
