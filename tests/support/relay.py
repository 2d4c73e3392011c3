"""A real SMTP server on loopback that keeps what it accepts and can be told to misbehave."""

import asyncio
import email
import email.policy
import re
import socket
import time
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

import pytest
from aiosmtpd.controller import Controller


@dataclass
class Received:
    recipient: str
    raw: bytes

    @cached_property
    def parsed(self):
        return email.message_from_bytes(self.raw, policy=email.policy.default)

    @property
    def subject(self):
        return str(self.parsed["Subject"])

    @property
    def text(self):
        return self.parsed.get_body(("plain",)).get_content()

    @property
    def html(self):
        return self.parsed.get_body(("html",)).get_content()

    def parts(self, content_type):
        return [part for part in self.parsed.walk() if part.get_content_type() == content_type]

    def link(self, route):
        return re.search(rf"https?://\S+/{route}/\S+", self.text)[0]


class Relay:
    """`on_mail`, `on_rcpt` and `on_data` may return a refusal, such as "450 4.2.0 later", in place of None."""

    def __init__(self):
        self.port = free_port()
        self.url = f"smtp://127.0.0.1:{self.port}"
        self.received = []
        self.tried = []
        self.on_mail = lambda session: None
        self.on_rcpt = lambda address: None
        self.on_data = lambda message: None
        self.answer_after = 0  # seconds from keeping a message to saying so; None hangs up instead

    def to(self, address):
        return [message for message in self.received if message.recipient == address]

    def keep(self, message):
        self.received.append(message)

    async def handle_MAIL(self, server, session, envelope, address, options):
        if refusal := self.on_mail(session):
            return refusal
        envelope.mail_from = address
        return "250 OK"

    async def handle_RCPT(self, server, session, envelope, address, options):
        self.tried.append(address)
        if refusal := self.on_rcpt(address):
            return refusal
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        (recipient,) = envelope.rcpt_tos
        message = Received(recipient, envelope.content)
        if refusal := self.on_data(message):
            return refusal
        self.keep(message)
        session.accepted = getattr(session, "accepted", 0) + 1
        if self.answer_after is None:
            server.transport.abort()
        await asyncio.sleep(self.answer_after or 0)
        return "250 OK"

    @contextmanager
    def running(self, **options):
        controller = Controller(self, "127.0.0.1", self.port, ready_timeout=30, server_hostname="relay", **options)
        controller.start()
        try:
            yield self
        finally:
            controller.stop()


@pytest.fixture
def relay():
    with Relay().running() as running:
        yield running


def free_port():
    """Left in TIME_WAIT: a server can take it, but for a minute the system hands it to no other test."""
    with socket.create_server(("127.0.0.1", 0)) as listener, socket.create_connection(listener.getsockname()):
        listener.accept()[0].close()
        return listener.getsockname()[1]


def eventually(condition, seconds=180):
    """The condition's first true value. The limit is only there so that a failure ends."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return value
