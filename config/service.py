"""Settings of the long-running service: when it runs, how it sends mail, and what its site allows."""

import datetime as dt
import re
from dataclasses import dataclass, field
from email.headerregistry import Address
from pathlib import Path
from typing import Annotated, Any, Literal, get_args
from urllib.parse import unquote, urlsplit

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, SecretStr, field_validator

from epiboletim.config.group import Group

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)
DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
SMTP_PORTS = {"smtp": 25, "smtp+starttls": 587, "smtps": 465}
IMAP_PORTS = {"imap": 143, "imap+starttls": 143, "imaps": 993}
LOOPBACK = ("localhost", "127.0.0.1", "::1")


def _listed(value: Any) -> Any:
    """One item, or several between commas, where a list is expected."""
    return [item.strip() for item in value.split(",") if item.strip()] if isinstance(value, str) else value


def _weekday(name: object) -> int:
    text = str(name).strip().lower()
    for number, day in enumerate(DAY_NAMES):
        if text in (day, day[:3]):
            return number
    raise ValueError(f"{name!r} is not a day: use names ({', '.join(WEEKDAYS)}), as numbers differ between systems")


def parse_mailbox(text: str) -> Address:
    """`name@host` or `Display Name <name@host>`. The display name may hold commas, quoted or not."""
    # Not email-validator, which refuses hosts that an office's own relay takes: localhost, *.local, mail_1.
    named = re.fullmatch(r"([^<>\r\n]*)<([^<>]*)>", text.strip())
    name, address = (named[1].strip().strip('"'), named[2].strip()) if named else ("", text.strip())
    parts = re.fullmatch(r"([A-Za-z0-9.!#$%&'*+/=?^_`{|}~-]+)@([\w-]+(?:\.[\w-]+)*)", address)
    if not parts:
        raise ValueError(f"{text!r} is not an address such as boletim@example.org or Name <boletim@example.org>")
    return Address(name, parts[1], parts[2].encode("idna").decode())


def admin_address(text: str) -> str:
    """The one spelling by which an admin is known."""
    return parse_mailbox(text).addr_spec.lower()


AdminAddresses = Annotated[tuple[Annotated[str, AfterValidator(admin_address)], ...], BeforeValidator(_listed)]


@dataclass(frozen=True)
class Relay:
    scheme: str
    host: str
    port: int
    user: str
    password: str = field(repr=False)


def parse_relay(url: str) -> Relay:
    """Errors never quote the address, which may hold a password."""
    advice = "write smtp://host:port, smtp+starttls://user:password@host:port or smtps://user:password@host:port"
    try:
        parts = urlsplit(url.strip())
        port = parts.port
    except ValueError:
        raise ValueError(f"the host or port cannot be read: {advice}, with / ? # in a password %-encoded") from None
    if parts.scheme not in SMTP_PORTS or not parts.hostname:
        raise ValueError(advice)
    if parts.path.strip("/") or parts.query or parts.fragment:
        raise ValueError("nothing may follow the port: in a password, write / as %2F, ? as %3F and # as %23")
    user, password = unquote(parts.username or ""), unquote(parts.password or "")
    if user and parts.scheme == "smtp" and parts.hostname not in LOOPBACK:
        raise ValueError("smtp:// would send the password in the clear: use smtp+starttls:// or smtps://")
    return Relay(parts.scheme, parts.hostname, port or SMTP_PORTS[parts.scheme], user, password)


@dataclass(frozen=True)
class Imap(Relay):
    folder: str = "INBOX"


def parse_mailbox_location(text: str) -> Imap | Path:
    """A folder on an IMAP server, or the path of a Maildir or an mbox. Errors never quote it."""
    if "://" not in text:
        return Path(text).expanduser()
    advice = "write imaps://user:password@host/folder, with / ? # in a password %-encoded, or the path of a mailbox"
    try:
        parts = urlsplit(text.strip())
        port = parts.port
    except ValueError:
        raise ValueError(advice) from None
    if parts.scheme not in IMAP_PORTS or not (parts.hostname and parts.username) or parts.query or parts.fragment:
        raise ValueError(advice)
    if parts.scheme == "imap" and parts.hostname not in LOOPBACK:
        raise ValueError("imap:// would send the password in the clear: use imaps:// or imap+starttls://")
    login, folder = (unquote(parts.username), unquote(parts.password or "")), unquote(parts.path.strip("/"))
    return Imap(parts.scheme, parts.hostname, port or IMAP_PORTS[parts.scheme], *login, folder or "INBOX")


class Schedule(Group):
    time: dt.time = dt.time(19, 30)  # in the instance's time zone
    days: tuple[Weekday, ...] = Field(WEEKDAYS, min_length=1)
    retry_minutes: float = Field(60, gt=0, le=1440)
    retries: int = Field(4, ge=0)
    deadline_minutes: float = Field(120, gt=0, le=1440)

    @field_validator("time", mode="before")
    @classmethod
    def _clock_time(cls, value: Any) -> dt.time:
        clock = re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?", str(value).strip())
        if not clock:
            raise ValueError(f'{value!r} is not a time of day such as "19:30"; the zone is set by `timezone`')
        return dt.time(int(clock[1]), int(clock[2]), int(clock[3] or 0))

    @field_validator("days", mode="before")
    @classmethod
    def _day_names(cls, value: Any) -> tuple[Weekday, ...]:
        chosen: set[int] = set()
        for item in _listed(value) if isinstance(value, str | list | tuple) else [value]:
            first, _, last = str(item).partition("-")
            start, end = _weekday(first), _weekday(last or first)
            chosen.update((start + step) % 7 for step in range((end - start) % 7 + 1))
        return tuple(WEEKDAYS[number] for number in sorted(chosen))


class MailSettings(Group):
    model_config = ConfigDict(hide_input_in_errors=True)

    alerts_to: Annotated[tuple[str, ...], BeforeValidator(_listed)] = ()  # empty: the sender's own address
    per_second: float = Field(20, gt=0)
    attach_up_to_mb: float = Field(5, ge=0)
    expire_hours: float = Field(36, gt=0, le=120)
    retry_seconds: float = Field(60, gt=0, le=3600)
    timeout_seconds: float = Field(60, gt=0, le=3600)
    ca_file: Path | None = None
    gather_hours: float = Field(16, ge=0, le=24)
    bounces: SecretStr | None = None
    bounces_minutes: float = Field(10, gt=0, le=1440)

    @field_validator("bounces")
    @classmethod
    def _mailbox(cls, value: SecretStr | None) -> SecretStr | None:
        if value:
            parse_mailbox_location(value.get_secret_value())
        return value or None

    @property
    def mailbox(self) -> Imap | Path | None:
        return parse_mailbox_location(self.bounces.get_secret_value()) if self.bounces else None

    @field_validator("alerts_to")
    @classmethod
    def _addresses(cls, value: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(parse_mailbox(address).addr_spec for address in value)


class WebSettings(Group):
    host: str = "127.0.0.1"
    port: int = Field(8000, ge=0, le=65535)
    proxies: int = Field(0, ge=0)
    renders: int = Field(2, ge=1, le=32)
    confirm_hours: float = Field(48, gt=0, le=720)
    signups_per_address: int = Field(3, ge=1)  # a day
    signups_per_client: int = Field(30, ge=1)  # an hour
    signups_overall: int = Field(300, ge=1)  # an hour


class RetentionSettings(Group):
    downloads_days: int = Field(90, ge=0, le=36500)  # 0 keeps them all
    pages_days: int = Field(0, ge=0, le=36500)  # 0 keeps them all
    mail_days: int = Field(30, ge=7, le=36500)


class ServiceSettings(Group):
    model_config = ConfigDict(hide_input_in_errors=True)

    mail_from: str | None = None
    smtp_url: SecretStr | None = None
    schedule: Schedule = Schedule()
    mail: MailSettings = MailSettings()
    web: WebSettings = WebSettings()
    retention: RetentionSettings = RetentionSettings()

    @field_validator("mail_from")
    @classmethod
    def _sender(cls, value: str | None) -> str | None:
        if value:
            parse_mailbox(value)
        return value or None

    @field_validator("smtp_url")
    @classmethod
    def _relay(cls, value: SecretStr | None) -> SecretStr | None:
        if value:
            parse_relay(value.get_secret_value())
        return value or None

    @property
    def relay(self) -> Relay | None:
        return parse_relay(self.smtp_url.get_secret_value()) if self.smtp_url else None
