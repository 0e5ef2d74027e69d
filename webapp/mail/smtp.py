"""Speak to the mail server, and say in plain words why that failed."""

import smtplib
import ssl
from contextlib import suppress
from typing import Any

from django.conf import settings
from django.core.mail.backends import smtp
from django.utils.functional import cached_property

# RFC 5321, 4.5.3.2. A server may be delivering the mail before it answers the end of the data,
# so whoever gives up early and tries again sends copies.
DATA_START_SECONDS = 2 * 60
DATA_END_SECONDS = 10 * 60
START_MAIL_INPUT = 354


class Connection(smtplib.SMTP):
    def data(self, msg: Any) -> tuple[int, bytes]:
        usual = self.sock.gettimeout() if self.sock else None
        self._wait_up_to(DATA_START_SECONDS)
        try:
            return super().data(msg)
        finally:
            self._wait_up_to(usual)

    def getreply(self) -> tuple[int, bytes]:
        code, words = super().getreply()
        if code == START_MAIL_INPUT:
            self._wait_up_to(DATA_END_SECONDS)
        return code, words

    def _wait_up_to(self, seconds: float | None) -> None:
        if self.sock:
            self.sock.settimeout(seconds)


class TlsConnection(Connection, smtplib.SMTP_SSL):
    pass


class Backend(smtp.EmailBackend):
    """Where the settings do not demand TLS, it is still started if the server offers it."""

    @property
    def connection_class(self) -> type[Connection]:
        return TlsConnection if self.use_ssl else Connection

    @cached_property
    def ssl_context(self) -> ssl.SSLContext:
        return ssl.create_default_context() if settings.MAIL_VERIFIES_CERTIFICATE else _unverified()

    def open(self) -> bool | None:
        try:
            is_new = super().open()
            if is_new and self.connection and not (self.use_tls or self.use_ssl):
                self.connection.ehlo_or_helo_if_needed()
                if self.connection.has_extn("starttls"):
                    # Whoever could forge the certificate could also hide the offer.
                    self.connection.starttls(context=_unverified())
        except OSError:
            self.close()
            raise
        return is_new

    def close(self) -> None:
        # A mail that the server has taken is sent, however the parting goes.
        with suppress(OSError):
            super().close()


def _unverified() -> ssl.SSLContext:
    context = ssl.create_default_context()
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    return context


def explain(error: OSError) -> tuple[str, bool]:
    """The cause, and whether it may pass. The server's own words can hold an address."""
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        code = next(iter(error.recipients.values()))[0]
        return f"The mail server refused the address (code {code}).", code < 500
    if isinstance(error, smtplib.SMTPAuthenticationError):
        return "The mail server refused Eupnea's user name or password.", error.smtp_code < 500
    if isinstance(error, smtplib.SMTPResponseException):
        return f"The mail server refused the mail (code {error.smtp_code}).", error.smtp_code < 500
    if isinstance(error, smtplib.SMTPNotSupportedError):
        return "The mail server offers no TLS, or no sign-in.", False
    if isinstance(error, ssl.SSLCertVerificationError):
        return "The mail server's certificate could not be verified.", False
    return "The mail server could not be reached.", True
