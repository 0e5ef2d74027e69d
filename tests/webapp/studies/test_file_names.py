"""A file's name can be a person's, and not always this patient's."""

import io
import zipfile

import pytest
from django.urls import reverse

from tests.nights import night_file
from webapp.patients.models import Patient
from webapp.uploads.models import Upload

NAME = "Quillfeather"


def unpacked(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return b"".join(name.encode() + archive.read(name) for name in archive.namelist())


@pytest.fixture
def named(add_night):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(f"{NAME}.edf", night_file(hours=1))
    study = add_night(packed.getvalue())
    study.files.update(name=f"{NAME}.ZIP")
    return study


def test_a_referred_clinic_sees_no_name(gp, specialist, named, refer):
    refer(named)
    copy = specialist.own(named)
    for name in (f"{NAME}.ZIP", f"{NAME}.edf"):
        assert name in gp.text(named.get_absolute_url())
    for route in ("", "rescore/", "review/"):
        assert NAME not in specialist.text(copy.get_absolute_url() + route)
    file = copy.files.get()
    assert file.name == f"{NAME}.ZIP"
    download = specialist.get(f"{copy.get_absolute_url()}files/{file.pk}/")
    assert download["Content-Disposition"] == 'attachment; filename="recording-1.zip"'
    original = download.getvalue()
    Patient.objects.update(is_provisional=False)
    export = unpacked(specialist.post(f"/patients/{copy.patient_id}/export/").getvalue())
    assert b"files/1-recording-1.zip" + original in export
    assert NAME.encode() not in export.replace(original, b"")
    assert Upload(study=copy, name=f"Ann.{NAME}", is_sidecar=True).shown_name == "scoring"


def test_the_workbook_of_many_nights_holds_no_name(gp, named):
    content = unpacked(gp.post(reverse("reports:many_nights"), {"study": named.pk}).content)
    assert str(named.pk).encode() in content
    assert NAME.encode() not in content
