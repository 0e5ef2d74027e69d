"""What a PAP card and the follow-up list cost: python -m benchmarks.therapy"""

import os
import random
import statistics
import tempfile
import time
import zipfile
from collections.abc import Callable
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import django

from benchmarks.measure import print_machine, print_table
from tests.cards import FIRST, session, summary

CARD_DAYS = (35, 365)
NIGHT_MINUTES = 7 * 60
PATIENTS = (100, 10_000)
RUNS = 3


def write_card(path: Path, days: int) -> None:
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("STR.edf", summary([NIGHT_MINUTES / 60] * days))
        night = session(FIRST, NIGHT_MINUTES, apneas=range(300, 24_000, 1200))
        for step in range(days):
            day = FIRST + timedelta(step)
            for name, content in night.items():
                # The date in the header, which also makes each night's bytes its own.
                dated = content[:168] + f"{day:%d.%m.%y}".encode() + content[176:]
                archive.writestr(name.replace(f"{FIRST:%Y%m%d}", f"{day:%Y%m%d}"), dated)


def timed(work: Callable[[], object], runs: int = 1) -> float:
    """The median, in processor seconds. SQLite runs in this process, and so counts."""
    times = []
    for _ in range(runs):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return statistics.median(times)


def new_clinic() -> tuple[Any, Any]:
    from django.test import Client

    from webapp.accounts.models import User, create_clinic

    clinic = create_clinic("Clinic")
    user = User.objects.create(clinic=clinic, role="clinician", email=f"{clinic.pk}@example.org")
    client = Client(SERVER_NAME="localhost")
    client.force_login(user)
    return user, client


def measure_card(path: Path) -> list[float]:
    """To read it, to import it, to import it again, and to show a year of it."""
    from django.core.files.uploadedfile import UploadedFile

    from scoring.readers.therapy.card import read_card
    from webapp.intake import cards, sending
    from webapp.patients.models import Patient
    from webapp.tasks import runner
    from webapp.therapy import retention
    from webapp.uploads.receiving import Sender

    user, client = new_clinic()
    patient = Patient.objects.create(clinic=user.clinic, name="Patient")
    times = [timed(lambda: read_card([path]), 3)]
    for _ in range(2):
        with path.open("rb") as file:
            sent = UploadedFile(file, path.name, size=path.stat().st_size)
            card = sending.send_card(Sender.of(user), patient, [sent])
        times.append(timed(runner.run_all))
        card.refresh_from_db()
        if card.questions:
            cards.confirm(user, card, None, None)
            times[-1] += timed(runner.run_all)
            card.refresh_from_db()
        assert card.stored_at, card.error
    address = f"/patients/{patient.pk}/therapy/?days=365"
    times.append(timed(lambda: client.get(address), 5))
    retention.delete_files_of(patient)
    return times


def measure_list(count: int) -> list[object]:
    from tests.queries import count_queries
    from webapp.patients.models import Patient
    from webapp.therapy.models import Therapy

    (user, client), draw, today = new_clinic(), random.Random(0), date.today().toordinal()
    patients = [Patient(clinic=user.clinic, name=f"patient {n}") for n in range(count)]
    Patient.objects.bulk_create(patients, 500)
    rows = [
        Therapy(
            patient=patient,
            last_day_number=today - draw.randrange(200),
            urgency=2 * draw.randrange(16),
            reasons=[["high-leak", "High leak."]],
            mean_hours=draw.uniform(0, 8),
        )
        for patient in patients
    ]
    Therapy.objects.bulk_create(rows, 500)
    assert client.get("/therapy/").content.count(b"High leak.") == 50
    seconds = timed(lambda: client.get("/therapy/"), 9)
    return [f"{count:,}", count_queries(client, "/therapy/"), f"{1000 * seconds:.0f} ms"]


def main(folder: Path) -> None:
    from django.core.management import call_command

    call_command("migrate", verbosity=0)
    rows, medians = [], []
    for days in CARD_DAYS:
        write_card(path := folder / "card.zip", days)
        runs = [measure_card(path) for _ in range(RUNS)]
        medians.append([statistics.median(column) for column in zip(*runs, strict=True)])
        size = f"{days} days, {path.stat().st_size / 2**20:.0f} MiB"
        rows.append([size, *(f"{seconds:.2f} s" for seconds in medians[-1])])
    rows.append(["Ratio", *(f"{year / weeks:.1f}" for weeks, year in zip(*medians, strict=True))])
    print_table(["Card", "Read", "Import", "Import again", "Therapy page"], rows)
    print_table(["Patients on PAP", "Queries", "Follow-up list"], map(measure_list, PATIENTS))


if __name__ == "__main__":
    print_machine()
    with tempfile.TemporaryDirectory() as scratch:
        for name in ("DATABASE_URL", "REDIS_URL", "EUPNEA_S3_BUCKET"):
            os.environ.pop(name, None)
        os.environ |= {"EUPNEA_DATA_DIR": scratch, "DJANGO_SETTINGS_MODULE": "webapp.settings"}
        django.setup()
        main(Path(scratch))
