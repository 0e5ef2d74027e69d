"""A real SMTP server that keeps what it is sent."""

import asyncio
import email
import email.policy
import re

from aiosmtpd.controller import Controller

from tests.running import free_port


class Mailbox:
    def __init__(self, host="127.0.0.1", **options):
        self.host, self.port, self.mails, self.options = host, free_port(), [], options
        # Between taking a mail and saying so, as a relay that scans it.
        self.pause_seconds = 0
        # What to answer in place of taking a mail, such as "451 Try later".
        self.refusal = None

    def __enter__(self):
        self.server = Controller(self, self.host, self.port, ready_timeout=60, **self.options)
        self.server.start()
        return self

    def __exit__(self, *_):
        self.server.stop()

    async def handle_RCPT(self, server, session, envelope, address, options):
        envelope.rcpt_tos.append(address)
        return self.refusal or "250 OK"

    async def handle_DATA(self, server, session, envelope):
        mail = email.message_from_bytes(envelope.content, policy=email.policy.default)
        mail.recipients, mail.was_encrypted = envelope.rcpt_tos, session.ssl is not None
        mail.text = mail.get_content()
        mail.link = next(iter(re.findall(r"https?://\S+", mail.text)), None)
        self.mails.append(mail)
        await asyncio.sleep(self.pause_seconds)
        return "250 OK"

    def to(self, address, saying=""):
        return [mail for mail in self.mails if mail.recipients == [address] and saying in mail.text]
