"""Each variable that the release documents still takes effect. Nothing here is connected to."""

import json
import re
import subprocess
import sys

from tests.release import released
from tests.running import Site

KEY = "0123456789abcdef" * 4
# A value, the setting of Django, Celery or allauth that it must reach, and how it shows there.
# Eupnea's own settings may change their names, so "" stands for any.
EFFECTS = {
    "EUPNEA_DATA_DIR": ("chosen-folder", "MEDIA_ROOT", "chosen-folder"),
    "EUPNEA_URL": ("https://site.invalid", "SESSION_COOKIE_SECURE", "True"),
    "EUPNEA_SECRET_KEY": (KEY, "SECRET_KEY", KEY),
    "EUPNEA_ALLOWED_HOSTS": ("one.invalid,two.invalid", "ALLOWED_HOSTS", "'two.invalid'"),
    "EUPNEA_PROXY_COUNT": ("7", "ALLAUTH_TRUSTED_PROXY_COUNT", "7"),
    "DATABASE_URL": ("postgres://tables.invalid/eupnea", "DATABASES", "'tables.invalid'"),
    "REDIS_URL": ("redis://broker.invalid", "broker_url", "redis://broker.invalid"),
    "EUPNEA_S3_BUCKET": ("chosen-bucket", "STORAGES", "chosen-bucket"),
    "EUPNEA_S3_ENDPOINT_URL": ("https://files.invalid", "STORAGES", "https://files.invalid"),
    "EUPNEA_SMTP_URL": ("smtp://user:word@mail.invalid:2525", "EMAIL_HOST", "mail.invalid"),
    "EUPNEA_MAIL_FROM": ("from@site.invalid", "DEFAULT_FROM_EMAIL", "from@site.invalid"),
    "EUPNEA_TIME_ZONE": ("Europe/Oslo", "TIME_ZONE", "Europe/Oslo"),
    "EUPNEA_IDLE_MINUTES": ("11", "SESSION_COOKIE_AGE", "660"),
    "EUPNEA_CLINIC_QUOTA_GIB": ("13", "", str(13 * 2**30)),
    "EUPNEA_JOB_SECONDS": ("1717", "task_soft_time_limit", "1717"),
    "EUPNEA_JOB_MEMORY_MIB": ("1919", "", str(1919 * 2**20)),
    "EUPNEA_JOB_SILENCE_SECONDS": ("232323", "", "232323"),
}
DEFAULTS = {
    "EUPNEA_PROXY_COUNT": 0,
    "EUPNEA_TIME_ZONE": "UTC",
    "EUPNEA_IDLE_MINUTES": 30,
    "EUPNEA_CLINIC_QUOTA_GIB": 100,
    "EUPNEA_JOB_SECONDS": 300,
    "EUPNEA_JOB_MEMORY_MIB": 4096,
    "EUPNEA_JOB_SILENCE_SECONDS": 30,
}
PRINT_SETTINGS = """
import json, re, webapp.wsgi, webapp.settings
from webapp.tasks.celery import app
found = {name: value for name, value in vars(webapp.settings).items() if name.isupper()}
found |= {name: app.conf[name] for name in ("broker_url", "task_soft_time_limit")}
print(json.dumps({name: re.sub(" at 0x[0-9a-f]+", "", str(v)) for name, v in found.items()}))
"""


def settings_with(folder, variables):
    environment = Site(folder, **variables).environment
    command = [sys.executable, "-P", "-c", PRINT_SETTINGS]
    return json.loads(subprocess.check_output(command, env=environment, cwd=folder))


def test_each_released_variable_takes_effect(tmp_path):
    manual = (
        released.unpack(released.RELEASE, tmp_path / "code") / "docs/operations.md"
    ).read_text()
    assert set(re.findall(r"`(EUPNEA_\w+|\w+_URL)`", manual)) == set(EFFECTS)
    plain = settings_with(tmp_path, {})
    changed = settings_with(tmp_path, {name: effect[0] for name, effect in EFFECTS.items()})
    for variable, (_, setting, shown) in EFFECTS.items():
        before, after = (one.get(setting, "") if setting else str(one) for one in (plain, changed))
        assert shown in after, f"{variable} has no effect"
        assert shown not in before, f"{variable} needs another value here"
    assert settings_with(tmp_path, DEFAULTS) == plain
