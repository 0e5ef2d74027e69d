"""Back up, restore and check the database and the files, in a form that any set-up reads."""

import json
import shutil
from base64 import b64encode
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from importlib import import_module
from itertools import islice
from pathlib import Path
from typing import Any

from django.apps import apps as current_apps
from django.conf import settings
from django.core.management.color import no_style
from django.db import OperationalError, connection, transaction
from django.db.migrations.executor import MigrationExecutor
from django.utils import timezone
from django.utils.module_loading import module_has_submodule

from scoring.model.errors import InputError
from scoring.readers.source import checksum
from scoring.version import VERSION
from webapp.core import storage
from webapp.operations import health
from webapp.studies.models import Version
from webapp.tasks.models import Task, TaskOwner
from webapp.uploads.models import Upload

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
# Sessions and throttles are short-lived, and Django makes the rest anew.
LEFT_OUT_APPS = {"auth", "contenttypes", "sessions"}
BATCH_ROWS = 500
MAX_SNAPSHOTS = 10


def back_up(folder: Path) -> tuple[int, list[str]]:
    """The number of files saved, and the problems with those that are missing or altered."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} is not an empty folder. Name a new one for the backup.")
    leaves = _require_this_release()
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    try:
        return _fill(folder, leaves)
    except BaseException:
        # A part is of no use, holds patients' data, and may be what fills the disk.
        for part in ("tables", "files"):
            shutil.rmtree(folder / part, ignore_errors=True)
        (folder / MANIFEST).unlink(missing_ok=True)
        raise


def _fill(folder: Path, leaves: Sequence[object]) -> tuple[int, list[str]]:
    (folder / "tables").mkdir()
    missing: set[str] = set()
    # A worker may replace a file between the snapshot and its copy, as when it stores a card.
    for _ in range(MAX_SNAPSHOTS):
        with _snapshot():
            for model in _models(current_apps):
                _write_table(model, folder / "tables" / f"{model._meta.db_table}.jsonl")
            expected = stored_files()
        missing, before = _copy_files(expected, folder / "files"), missing
        if missing <= before:
            break
    problems = [f"{key} is missing" for key in sorted(missing)]
    paths = sorted(path for path in folder.rglob("*") if path.is_file())
    checksums = {path.relative_to(folder).as_posix(): checksum(path) for path in paths}
    for key, wanted in expected.items():
        if checksums.get(f"files/{key}", wanted) != wanted:
            problems.append(f"{key} is altered")
    manifest = {
        "format_version": FORMAT_VERSION,
        "eupnea": VERSION,
        "made_at": timezone.now().isoformat(),
        "migrations": leaves,
        "checksums": checksums,
    }
    # Written last, so that a backup that was cut off cannot pass for a whole one.
    (folder / MANIFEST).write_text(json.dumps(manifest, indent=1))
    if not problems:
        with suppress(OperationalError):
            health.note(health.BACKUP)
    return len(expected), problems


def _copy_files(keys: Collection[str], folder: Path) -> set[str]:
    """Make the folder hold just these. Gives those that the store lacks."""
    held = {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}
    for key in held.difference(keys):
        (folder / key).unlink()
    missing = set()
    # The newest first, since they are the ones that a worker is about to replace.
    for key in (key for key in keys if key not in held):
        target = folder / key
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with storage.open_file(key) as source, target.open("wb") as copy:
                shutil.copyfileobj(source, copy, 16 * storage.COPY_BYTES)
        except FileNotFoundError:
            target.unlink(missing_ok=True)
            missing.add(key)
    return missing


def restore(folder: Path) -> None:
    """Into a site with no tables. The rows go into the backup's schema, which is then migrated."""
    manifest = _read_manifest(folder)
    executor = MigrationExecutor(connection)
    leaves = [tuple(leaf) for leaf in manifest["migrations"]]
    if manifest["format_version"] > FORMAT_VERSION or set(leaves) - set(
        executor.loader.graph.nodes
    ):
        raise InputError(f"The backup is from Eupnea {manifest['eupnea']}. Upgrade this one first.")
    applied = set(executor.loader.applied_migrations)
    wanted = {node for leaf in leaves for node in executor.loader.graph.forwards_plan(leaf)}
    if applied - wanted or _has_clinics():
        raise InputError("This site is in use. Restore into an empty data folder or database.")
    apps = executor.migrate(leaves).apps
    for name in manifest["checksums"]:
        if name.startswith("files/"):
            with (folder / name).open("rb") as file:
                storage.save(name.removeprefix("files/"), file)
    models = _models(apps)
    with transaction.atomic(), connection.cursor() as cursor:
        for model in models:
            model._base_manager.all().delete()
        for model in models:
            _read_table(model, folder / "tables" / f"{model._meta.db_table}.jsonl")
        # The chunks of an unfinished upload are not in a backup.
        apps.get_model("uploads", "Upload")._base_manager.filter(is_whole=False).update(received=0)
        for statement in connection.ops.sequence_reset_sql(no_style(), models):
            cursor.execute(statement)


def check() -> tuple[int, list[str]]:
    """The number of files and results checked, and what is wrong with them."""
    _require_this_release()
    expected, problems = stored_files(), []
    for key, wanted in expected.items():
        try:
            with storage.open_file(key) as file:
                if storage.digest(file) != wanted:
                    problems.append(f"{key} is altered")
        except FileNotFoundError:
            problems.append(f"{key} is missing")
    versions = Version.objects.select_related("stored")
    for version in versions.iterator(100):
        try:
            version.result  # noqa: B018
        except Exception:
            problems.append(f"version {version.number} of study {version.study_id} cannot be read")
    return len(expected) + versions.count(), problems


def stored_files() -> dict[str, str]:
    """Each file's key and checksum. An app with files of its own lists them in its stored.py."""
    whole = Upload.objects.filter(is_whole=True, is_draft=False).order_by("-touched_at")
    uploads = {upload.key: upload.sha256 for upload in whole.iterator()}
    traces = Version.objects.exclude(traces_key="").values_list("traces_key", "traces_sha256")
    files = uploads | dict(traces)
    for app in current_apps.get_app_configs():
        if app.name.startswith("webapp.") and module_has_submodule(app.module, "stored"):
            files |= import_module(f"{app.name}.stored").stored_files()
    return files


def _require_this_release() -> list[tuple[str, str]]:
    """Gives each app's last migration."""
    executor = MigrationExecutor(connection)
    applied, graph = executor.loader.applied_migrations, executor.loader.graph
    if not applied:
        place = settings.DATA_DIR if connection.vendor == "sqlite" else "that database"
        raise InputError(
            f"There is no site in {place}. Give this command the site's own EUPNEA_DATA_DIR "
            "and DATABASE_URL."
        )
    # A later release has tables that this one would leave out.
    is_later = bool(set(applied) - set(graph.nodes))
    if is_later or executor.migration_plan(graph.leaf_nodes()):
        raise InputError(
            "The database is from another release. Use that release, or if it is an earlier one, "
            "start this one once to upgrade it."
        )
    return list(graph.leaf_nodes())


def _read_manifest(folder: Path) -> Any:
    try:
        manifest = json.loads((folder / MANIFEST).read_text())
        checksums = manifest["checksums"]
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{folder} is not a whole backup: it has no readable {MANIFEST}."
        ) from None
    for name, wanted in checksums.items():
        path = folder / name
        if ".." in Path(name).parts or not path.is_file() or checksum(path) != wanted:
            raise InputError(f"The backup is damaged: {name} is missing or altered. Use another.")
    return manifest


def _has_clinics() -> bool:
    if "accounts_clinic" not in connection.introspection.table_names():
        return False
    with connection.cursor() as cursor:
        cursor.execute("SELECT 1 FROM accounts_clinic LIMIT 1")
        return bool(cursor.fetchone())


def _models(apps: Any) -> list[Any]:
    models = apps.get_models(include_auto_created=True)
    return [model for model in models if model._meta.app_label not in LEFT_OUT_APPS]


@contextmanager
def _snapshot() -> Iterator[None]:
    """One moment's view of every table, which holds up no writer."""
    if connection.vendor == "postgresql":
        with transaction.atomic(), connection.cursor() as cursor:
            cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
            yield
        return
    with connection.cursor() as cursor:
        cursor.execute("BEGIN DEFERRED")
        try:
            yield
        finally:
            cursor.execute("ROLLBACK")


def _write_table(model: Any, path: Path) -> None:
    def plain(value: Any) -> str:
        if isinstance(value, bytes | memoryview):
            return b64encode(value).decode()
        return value.isoformat() if isinstance(value, datetime) else str(value)

    # A task's file is made again when it is asked for, so neither is kept.
    kept = {Task: {"file_key": ""}, TaskOwner: {"task__file_key": ""}}.get(model, {})
    with path.open("w") as file:
        for row in model._base_manager.filter(**kept).order_by("pk").values().iterator(BATCH_ROWS):
            file.write(json.dumps(row, default=plain) + "\n")


def _read_table(model: Any, path: Path) -> None:
    fields = {field.attname: field for field in model._meta.concrete_fields}
    with path.open() as file:
        while lines := list(islice(file, BATCH_ROWS)):
            model._base_manager.bulk_create(
                model(**{name: fields[name].to_python(value) for name, value in row.items()})
                for row in map(json.loads, lines)
            )
