from django.db import connection

from webapp.operations import scheduler
from webapp.patients.models import Patient


def test_sqlite_gets_statistics_of_its_large_tables_alone(practice):
    rows = (Patient(clinic=practice, name="Listed") for _ in range(scheduler.SMALL_ROWS + 1))
    Patient.objects.bulk_create(rows)
    scheduler.analyze()
    # PostgreSQL gathers its own, and must only not be sent SQLite's statements.
    if connection.vendor == "sqlite":
        with connection.cursor() as cursor:
            tables = cursor.execute("SELECT DISTINCT tbl FROM sqlite_stat1").fetchall()
        assert tables == [(Patient._meta.db_table,)]
