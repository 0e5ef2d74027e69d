from typing import Any

from django import forms
from django.db.models import QuerySet
from django.utils import timezone

from webapp.core.web import DateField
from webapp.equipment.models import Device, Loan

FIRST_YEAR = 2000


class DeviceForm(forms.ModelForm[Device]):
    class Meta:
        model = Device
        fields = ["kind", "name", "serial", "is_retired"]

    def __init__(self, data: Any, *, instance: Device) -> None:
        super().__init__(data, instance=instance)
        self.fields["kind"].widget.choices = Device.Kind.choices
        if instance._state.adding:
            del self.fields["is_retired"]

    def clean(self) -> None:
        given = self.cleaned_data
        if self.errors:
            return
        others = self.instance.clinic.devices.exclude(pk=self.instance.pk)
        same = others.filter(serial__iexact=given["serial"], name__iexact=given["name"])
        if same.exists():
            self.add_error("name", "You have this device already. Tell a second one by a number.")
        if given.get("is_retired") and self.instance.loans.filter(returned_on=None).exists():
            self.add_error("is_retired", "It is on loan. Take it back first.")


class LoanForm(forms.ModelForm[Loan]):
    lent_on = DateField(label="Lent on", help_text="The nights from this evening on are theirs.")
    due_on = DateField(
        label="Due back on", required=False, help_text="Only a PAP machine can do without."
    )
    returned_on = DateField(label="Came back on", required=False)

    class Meta:
        model = Loan
        fields = ["device", "lent_on", "due_on", "returned_on"]

    def __init__(self, data: Any, devices: QuerySet[Device] | None = None, **options: Any) -> None:
        """With `devices` it lends one of them. Without, it corrects a loan's dates."""
        super().__init__(data, **options)
        del self.fields["device" if devices is None else "returned_on"]
        if devices is not None:
            choice: Any = self.fields["device"]
            choice.queryset, choice.empty_label = devices, "Choose one"
            choice.error_messages["invalid_choice"] = "That device has just been lent."

    def clean(self) -> None:
        given, today = self.cleaned_data, timezone.localdate()
        if self.errors:
            return
        device = given.get("device") or self.instance.device
        if given["lent_on"].year < FIRST_YEAR:
            self.add_error("lent_on", "Check the year.")
            return
        if given["due_on"] is None and device.kind != Device.Kind.PAP:
            self.add_error("due_on", "Say when it is due back.")
        for name in ("due_on", "returned_on"):
            if (given.get(name) or given["lent_on"]) < given["lent_on"]:
                self.add_error(name, "That is before it was lent.")
        for name in ("lent_on", "returned_on"):
            if (given.get(name) or today) > today:
                self.add_error(name, "That is in the future.")
