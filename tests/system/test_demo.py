import re
import signal
import subprocess
import sys

from tests.running import Site
from webapp.studies.models import Stage


def test_the_demo_has_every_stage_and_leaves_a_real_site_alone(tmp_path):
    real = Site(tmp_path / "real", DATABASE_URL="sqlite:///unusable/real.sqlite3")
    (tmp_path / "tmp").mkdir()
    command = [sys.executable, "-m", "webapp.cli", "demo", "--port", str(real.port)]
    environment = real.environment | {"TMPDIR": str(tmp_path / "tmp")}
    options = {"env": environment, "stdout": subprocess.PIPE, "text": True}
    with real, subprocess.Popen(command, **options) as demo:
        try:
            line = next(line for line in demo.stdout if line.startswith("The password is"))
            gp = real.visitor()
            gp.get("/accounts/login/")
            gp.post(
                "/accounts/login/", data={"login": "gp@example.org", "password": line.split()[-1]}
            )
            shown = re.findall(r'<span class="badge \w*">([^<]+)', gp.get("/referrals/").text)
        finally:
            demo.send_signal(signal.SIGINT)
    assert set(shown) == set(Stage.labels)
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]
