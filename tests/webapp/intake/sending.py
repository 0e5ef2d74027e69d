"""What the upload page's script and form do."""

import io
import zipfile

from django.core.files.uploadedfile import SimpleUploadedFile

from webapp.intake.models import UploadBatch
from webapp.tasks import cleanup
from webapp.uploads import receiving

STEP = receiving.CHUNK_BYTES


def files(*contents):
    return [SimpleUploadedFile(f"file{n}", content) for n, content in enumerate(contents)]


def begin(staff, patient, *contents, **fields):
    announced = [{"name": "n", "size": len(one), "stamp": str(hash(one))} for one in contents]
    return staff.ask("/upload/begin/", {"files": announced, "patient": str(patient.pk)} | fields)


def put(staff, batch, offset, chunk, position=0):
    address = f"/upload/{batch}/chunk/{position}/{offset}/"
    return staff.post(address, chunk, "application/octet-stream")


def send_chunks(staff, patient, *contents, **fields):
    """Gives the answer to the last step."""
    batch = begin(staff, patient, *contents, **fields).json()["id"]
    for position, content in enumerate(contents):
        for offset in range(0, len(content), STEP):
            put(staff, batch, offset, content[offset : offset + STEP], position)
    return staff.ask(f"/upload/{batch}/finish/").json()


def send(staff, patient, *contents, **fields):
    """By the plain form. Gives the batch, once it is read."""
    form = {"recordings": files(*contents), **fields}
    address = staff.post(f"{patient.get_absolute_url()}upload/", form).url
    staff.get(address)
    return UploadBatch.objects.get(pk=address.split("/")[2])


def choose(staff, batch, patient, *nights, **fields):
    return staff.post(batch.get_absolute_url(), {"patient": patient.pk, "night": nights, **fields})


def stored(settings):
    cleanup.sweep()
    return [path for path in settings.MEDIA_ROOT.rglob("*") if path.is_file()]


def unpacked(content):
    """The file, or all the files in it, however deep."""
    if not content.startswith(b"PK"):
        return [content]
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return [one for entry in archive.infolist() for one in unpacked(archive.read(entry))]


def downloads(staff, study):
    addresses = (f"{study.get_absolute_url()}files/{file.pk}/" for file in study.files.all())
    return [b"".join(staff.get(address).streaming_content) for address in addresses]
