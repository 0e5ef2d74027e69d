"""The site's own settings, kept away from any real data and service."""

import atexit
import os
import shutil
import tempfile

for name in [n for n in os.environ if n.startswith("EUPNEA_")]:
    if not name.startswith(("EUPNEA_TEST_", "EUPNEA_REFERENCE_")):
        del os.environ[name]
for name in ("DATABASE_URL", "REDIS_URL"):
    os.environ.pop(name, None)
os.environ["EUPNEA_DATA_DIR"] = tempfile.mkdtemp(prefix="eupnea-tests-")
atexit.register(shutil.rmtree, os.environ["EUPNEA_DATA_DIR"], ignore_errors=True)
if os.environ.get("EUPNEA_TEST_ON_POSTGRES"):
    os.environ["DATABASE_URL"] = os.environ["EUPNEA_TEST_POSTGRES_URL"]

from webapp.settings import *  # noqa: E402, F403
from webapp.settings import DATABASES  # noqa: E402

if os.environ.pop("DATABASE_URL", None):
    DATABASES["default"]["TEST"] = {"NAME": f"eupnea_test_{os.getpid()}"}
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
TASKS_INLINE = True
