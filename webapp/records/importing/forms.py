from typing import Any
from urllib.parse import urlencode

from django import forms
from django.http import QueryDict

from scoring.model.errors import InputError
from webapp.core.web import describe_errors
from webapp.records.importing.columns import LABELS
from webapp.records.importing.plan import Choices, Plan
from webapp.records.importing.sheet import ENCODINGS, MAX_COLUMNS, MAX_SHEETS

SHOWN_SPELLINGS = 3


class ListForm(forms.Form):
    file = forms.FileField(
        label="The list",
        help_text="CSV or XLSX, up to 10 MiB. It needs a column of names. Date of birth, record "
        "number, sex, e-mail address and language are taken if they are there.",
    )


class ReadingForm(forms.Form):
    """How to cut the file into rows. Changing it finds the columns anew."""

    sheet = forms.IntegerField(required=False, min_value=1, max_value=MAX_SHEETS)
    heading_line = forms.IntegerField(
        label="Line of the headings",
        required=False,
        min_value=0,
        max_value=10**6,
        help_text="0 if there are none. Empty to have them found.",
    )
    encoding = forms.ChoiceField(
        label="Character set",
        required=False,
        choices=[("", "Work it out"), *ENCODINGS.items()],
        help_text="If names look garbled.",
    )


class ColumnsForm(forms.Form):
    def __init__(self, data: Any, headings: list[str], **options: Any) -> None:
        super().__init__(data, **options)
        offered = [(str(i), f"{i + 1}: {text[:40]}".strip(": ")) for i, text in enumerate(headings)]
        for name, label in LABELS.items():
            self.fields[name] = forms.ChoiceField(
                label=label, required=False, choices=[("", "None"), *offered]
            )
        self.fields["order"] = forms.ChoiceField(
            label="03/04/1960 means",
            required=False,
            choices=[("", "Work it out"), ("day", "3 April"), ("month", "4 March")],
        )


def read_choices(given: QueryDict) -> Choices:
    """They are only numbers and codes, and so can stand in an address."""
    reading, places = ReadingForm(given), ColumnsForm(given, [""] * MAX_COLUMNS)
    for form in (reading, places):
        if not form.is_valid():
            raise InputError(describe_errors(form))
    columns = {name: int(place) for name in LABELS if (place := places.cleaned_data[name])}
    return Choices(
        **reading.cleaned_data,
        order=places.cleaned_data["order"],
        columns=columns if given.keys() & LABELS.keys() else None,
    )


def forms_for(plan: Plan, wanted: Choices) -> dict[str, Any]:
    """`followed` repeats the preview exactly. An order that was not chosen is never kept."""
    chosen = plan.choices
    cut = {"sheet": chosen.sheet, "heading_line": chosen.heading_line, "encoding": chosen.encoding}
    places = {name: (chosen.columns or {}).get(name, "") for name in LABELS}
    places |= {"order": wanted.order}
    reading = ReadingForm(initial=cut | {"heading_line": wanted.heading_line})
    if plan.sheets == 1:
        del reading.fields["sheet"]
    if not plan.is_text:
        del reading.fields["encoding"]
    return {
        "reading": reading,
        "columns": ColumnsForm(None, plan.headings, initial=places),
        "cut": cut,
        "spellings": _spellings(plan, cut | places),
        "followed": cut | places,
    }


def _spellings(plan: Plan, followed: dict[str, Any]) -> list[dict[str, str]]:
    """How names with accents read in each character set, the guessed one first."""
    names = [line.name for line in plan.lines if not line.name.isascii()][:SHOWN_SPELLINGS]
    if not plan.guessed or not names:
        return []
    stored, found = "; ".join(names).encode(plan.guessed, "replace"), dict[str, str]()
    for encoding in (plan.guessed, *ENCODINGS):
        found.setdefault(stored.decode(encoding, "replace"), encoding)
    return [
        {
            "names": text,
            "label": ENCODINGS.get(encoding, encoding),
            "query": urlencode(followed | {"encoding": encoding}),
        }
        for text, encoding in found.items()
        if "\ufffd" not in text
    ]
