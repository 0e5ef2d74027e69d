"""Reviewed nights as a ZIP that `eupnea evaluate` reads once it is unpacked."""

import random
import shutil
import zipfile
from pathlib import Path
from uuid import UUID

from scoring.research.agreement import reference_folder
from webapp.studies import versions
from webapp.tasks import progress
from webapp.tasks.registry import task
from webapp.workspace.agreement import find_scored


@task("workspace.pack_nights", title="Packing the reviewed nights")
def pack_nights(version_ids: list[UUID]) -> Path:
    # Their order would tell of their dates.
    shuffled = random.SystemRandom().sample(version_ids, len(version_ids))
    path, folder, rows = progress.scratch() / "nights.zip", progress.scratch() / "night", []
    folder.mkdir()
    with zipfile.ZipFile(path, "w") as archive:
        for number, version_id in enumerate(shuffled, start=1):
            progress.report(number / len(shuffled), f"Night {number} of {len(shuffled)}")
            if (pair := find_scored(version_id)) is None:
                continue
            name, results = f"night-{number:04}", [one.result for one in pair]
            with versions.open_traces(pair[1]) as traces:
                rows.append(reference_folder.write_night(folder, name, traces, *results))
            _move_in(folder, archive)
        reference_folder.write_figures(folder, rows)
        _move_in(folder, archive)
    return path


def _move_in(folder: Path, archive: zipfile.ZipFile) -> None:
    for file in sorted(folder.iterdir()):
        # An entry made this way has no date.
        entry = zipfile.ZipInfo(file.name)
        entry.compress_type, entry.external_attr = zipfile.ZIP_DEFLATED, 0o644 << 16
        with file.open("rb") as source, archive.open(entry, "w", force_zip64=True) as target:
            shutil.copyfileobj(source, target)
        file.unlink()
