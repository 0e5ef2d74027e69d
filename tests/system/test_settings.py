"""A setting that cannot work stops the start with one line, which shows no password."""

import runpy
import traceback

import pytest
from django.core.exceptions import ImproperlyConfigured

from tests.reference import ROOT
from webapp.core import environment

SETTINGS = ROOT / "webapp/settings.py"
WRONG = [
    ("EUPNEA_TIME_ZONE", "Europe/Olso"),
    ("EUPNEA_TIME_ZONE", "Europe"),
    ("EUPNEA_TIME_ZONE", "../hunter"),
    ("EUPNEA_SMTP_URL", "smtp://user:hunter/two@mail.invalid:587"),
    ("EUPNEA_SMTP_URL", "smtp://user:123/hunter@mail.invalid"),
    ("EUPNEA_SMTP_URL", "smtp://user:123?hunter@mail.invalid"),
    ("EUPNEA_SMTP_URL", "smtp://user:hunter#two@mail.invalid"),
    ("EUPNEA_SMTP_URL", "smtp://user:hunter[two@mail.invalid"),
    ("EUPNEA_SMTP_URL", "smtp://mail.invalid:99999"),
    ("EUPNEA_SMTP_URL", "smtp://mail.invalid?tls=no"),
    ("EUPNEA_SMTP_URL", "smtp://user:hunter@mail.invalid?tls=optional"),
    ("EUPNEA_MAIL_FROM", "Sleep clinic"),
    ("EUPNEA_URL", "sleep.invalid"),
    ("EUPNEA_URL", "https://sleep.invalid:port"),
    ("EUPNEA_ALLOWED_HOSTS", "http://sleep.invalid"),
    ("EUPNEA_ALLOWED_HOSTS", "sleep.invalid:8000"),
    ("DATABASE_URL", "postgres://user:hunter/two@tables.invalid/eupnea"),
    ("DATABASE_URL", "postgres://user:123/hunter@tables.invalid/eupnea"),
    ("DATABASE_URL", "postgres://user:hunter@tables.invalid"),
    ("DATABASE_URL", "mysql://user:hunter@tables.invalid/eupnea"),
    ("DATABASE_URL", "hunter"),
    ("REDIS_URL", "redis://:hunter/two@broker.invalid/0"),
    ("REDIS_URL", "redis://broker.invalid/first"),
    ("REDIS_URL", "broker.invalid:6379"),
    ("REDIS_URL", "rediss://:hunter@broker.invalid?ssl_cert_reqs=requierd"),
    ("REDIS_URL", "rediss://:hunter@broker.invalid?ssl_ca_certs=/nowhere/hunter.pem"),
    ("EUPNEA_S3_BUCKET", "s3://nights"),
    ("EUPNEA_S3_ENDPOINT_URL", "files.invalid"),
    ("EUPNEA_METRICS_TOKEN", "hunter"),
    ("EUPNEA_JOB_SECONDS", "0"),
    ("EUPNEA_JOB_MEMORY_MIB", "4G"),
    ("EUPNEA_JOB_SILENCE_SECONDS", "0"),
    ("EUPNEA_SERVICE_SECONDS", "nan"),
    ("EUPNEA_IDLE_MINUTES", "1e30"),
    ("EUPNEA_PROXY_COUNT", "-1"),
]


@pytest.mark.parametrize(("name", "value"), WRONG)
def test_a_wrong_value_is_refused_by_name(monkeypatch, name, value):
    monkeypatch.setenv(name, value)
    with pytest.raises(ImproperlyConfigured, match=name) as refusal:
        runpy.run_path(SETTINGS)
    assert "hunter" not in "".join(traceback.format_exception(refusal.value))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("DATABASE_URL", "postgres:///eupnea"),
        ("DATABASE_URL", "postgresql://user:a%2Fb@tables.invalid:5433/eupnea?sslmode=require"),
        ("DATABASE_URL", "postgres://%2Frun%2Fpostgresql/eupnea"),
        ("REDIS_URL", "rediss://:a%2Fb@broker.invalid/2?ssl_cert_reqs=required"),
        ("EUPNEA_SMTP_URL", "smtp://sleep@example.org:a%2Fb@[::1]:25"),
        ("EUPNEA_MAIL_FROM", "Sleep clinic <sleep@example.org>"),
        ("EUPNEA_ALLOWED_HOSTS", "one.invalid, .two.invalid [::1] ::1"),
    ],
)
def test_an_unusual_value_is_taken(monkeypatch, name, value):
    plain = runpy.run_path(SETTINGS)
    monkeypatch.setenv(name, value)
    changed = runpy.run_path(SETTINGS)
    assert [key for key in changed if key.isupper() and changed[key] != plain.get(key)]


@pytest.mark.parametrize(("name", "value"), [WRONG[0], WRONG[3]])
def test_the_program_says_it_in_one_line(make_site, name, value):
    refused = make_site(**{name: value}).run("serve", timeout=120)
    assert (refused.returncode, refused.stderr.count("\n")) == (2, 1)
    assert refused.stderr.startswith(name)
    assert "hunter" not in refused.stderr + refused.stdout


def test_a_wrong_address_is_told_each_start_that_it_may_have(monkeypatch):
    monkeypatch.setenv("EUPNEA_S3_BUCKET", "files")
    monkeypatch.setenv("EUPNEA_S3_ENDPOINT_URL", "files.invalid:8333")
    with pytest.raises(ImproperlyConfigured, match="https:// or http://"):
        runpy.run_path(SETTINGS)


def test_a_mistyped_name_is_pointed_out(monkeypatch):
    monkeypatch.setenv("EUPNEA_TIMEZONE", "Europe/Oslo")
    (line,) = environment.mistyped()
    assert line.endswith("Did you mean EUPNEA_TIME_ZONE?")


def test_a_backup_or_check_of_the_wrong_folder_says_so_and_writes_nothing(make_site):
    site = make_site()
    for command in (["check"], ["backup", "copy"]):
        refused = site.run(*command)
        assert refused.returncode == 2
        assert refused.stderr.startswith(f"There is no site in {site.data}")
    assert not (site.folder / "copy").exists()
