"""Redis and the mail server must prove who they are, unless the address says otherwise."""

import runpy
import smtplib
import ssl

import pytest
from django.core.mail import send_mail
from kombu import Connection
from kombu.exceptions import OperationalError

from tests.certificates import ELSEWHERE, Certificate
from tests.mailbox import Mailbox
from tests.reference import ROOT
from tests.services import Redis, needs
from webapp.core import environment


def test_redis_is_verified(certificate, tmp_path, monkeypatch):
    def answers(server, host, query=""):
        monkeypatch.setenv("REDIS_URL", f"rediss://{host}:{server.port}/0{query}")
        with Connection(environment.redis(), transport_options={"max_retries": 0}) as connection:
            try:
                return bool(connection.default_channel.queue_declare("tests"))
            except OperationalError as error:
                if "certificate verify failed" not in str(error):
                    raise
                return False

    needs("redis-server")
    with Redis(certificate) as server:
        assert not answers(server, ELSEWHERE)
        assert answers(server, ELSEWHERE, f"?ssl_ca_certs={certificate.authority}")
        assert answers(server, ELSEWHERE, "?ssl_cert_reqs=none")
        assert answers(server, "127.0.0.1")
        assert not answers(server, "127.0.0.1", "?ssl_cert_reqs=CERT_REQUIRED")
    anothers = Certificate(tmp_path / "another", ["another.invalid"])
    with Redis(anothers) as server:
        assert not answers(server, ELSEWHERE, f"?ssl_ca_certs={anothers.authority}")


@pytest.mark.parametrize(
    ("address", "server", "outcome"),
    [
        (f"smtp://{ELSEWHERE}:PORT", "trusted", "encrypted"),
        (f"smtp://{ELSEWHERE}:PORT", "unknown", ssl.SSLCertVerificationError),
        (f"smtp://{ELSEWHERE}:PORT", "plain", smtplib.SMTPNotSupportedError),
        (f"smtp://{ELSEWHERE}:PORT?tls=unverified", "unknown", "encrypted"),
        (f"smtp://{ELSEWHERE}:PORT?tls=unverified", "plain", smtplib.SMTPNotSupportedError),
        (f"smtp://{ELSEWHERE}:PORT?tls=optional", "unknown", "encrypted"),
        (f"smtp://{ELSEWHERE}:PORT?tls=optional", "plain", "plain"),
        (f"smtps://{ELSEWHERE}:PORT", "unknown", ssl.SSLCertVerificationError),
        (f"smtps://{ELSEWHERE}:PORT", "trusted", "encrypted"),
        ("smtp://127.0.0.1:PORT", "plain", "plain"),
        ("smtp://127.0.0.1:PORT?tls=verify", "unknown", ssl.SSLCertVerificationError),
    ],
)
def test_the_mail_server_is_verified(certificate, settings, monkeypatch, address, server, outcome):
    is_implicit = address.startswith("smtps")
    tls = {"ssl_context" if is_implicit else "tls_context": certificate.context}
    if server == "trusted":
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate.authority))
    host = ELSEWHERE if ELSEWHERE in address else "127.0.0.1"
    with Mailbox(host, **({} if server == "plain" else tls)) as box:
        monkeypatch.setenv("EUPNEA_SMTP_URL", address.replace("PORT", str(box.port)))
        for name, value in runpy.run_path(ROOT / "webapp/settings.py").items():
            if name.startswith(("EMAIL_", "MAIL_")):
                setattr(settings, name, value)
        if isinstance(outcome, str):
            send_mail("A link", "It is secret.", None, ["home@example.org"])
            assert (box.mails[0].was_encrypted or is_implicit) == (outcome == "encrypted")
        else:
            with pytest.raises(outcome):
                send_mail("A link", "It is secret.", None, ["home@example.org"])
            assert not box.mails
