"""A letter and its files as the bytes that go on the wire.

The library encodes each part, and the parts are joined here. Given the whole message, it would turn a long
List-Unsubscribe into encoded words, and go through every PDF line by line for every reader.
"""

import re
from collections.abc import Mapping, Sequence
from email import policy
from email.header import Header
from email.headerregistry import Address
from email.message import MIMEPart
from email.utils import format_datetime, formataddr
from functools import lru_cache
from pathlib import Path
from typing import Literal

from epiboletim.bot.store.instants import utc_now
from epiboletim.reports.mail.letters import Letter

WIRE = policy.SMTP.clone(cte_type="7bit")
FILE_TYPES = {".png": ("image", "png"), ".pdf": ("application", "pdf")}


def file_part(path: Path, name: str, content_id: str | None = None) -> bytes:
    """An attachment, or with `content_id` an image for the HTML to show."""
    return _encoded_file(path, path.stat().st_mtime_ns, name, content_id)


@lru_cache(maxsize=64)
def _encoded_file(path: Path, _modified: int, name: str, content_id: str | None) -> bytes:
    return _encoded(path.read_bytes(), name, content_id)


def _encoded(content: bytes, name: str, content_id: str | None) -> bytes:
    part = MIMEPart(WIRE)
    disposition = "inline" if content_id else "attachment"
    cid = content_id and f"<{content_id}>"
    part.set_content(content, *FILE_TYPES[Path(name).suffix], disposition=disposition, filename=name, cid=cid)
    return part.as_bytes()


def forget_files() -> None:
    """Files are encoded once for a whole mailing, and need not stay in memory after it."""
    _encoded_file.cache_clear()


def assemble(
    letter: Letter,
    sender: Address,
    recipient: str,
    message_id: str,
    headers: Mapping[str, str] | None = None,
    images: Sequence[bytes] = (),
    attachments: Sequence[bytes] = (),
) -> bytes:
    body = _text(letter.text, "plain")
    if letter.logo is not None:
        images = [_encoded(letter.logo.png, "logotipo.png", letter.logo.content_id), *images]
    if letter.html is not None:
        body = _multipart("alternative", body, _multipart("related", _text(letter.html, "html"), *images))
    fields = {
        "MIME-Version": "1.0",
        "Date": format_datetime(utc_now()),
        "Message-ID": f"<{message_id}@{sender.domain}>",
        "From": formataddr((sender.display_name, sender.addr_spec)),
        "To": recipient,
        "Subject": _subject(letter.subject),
        "Auto-Submitted": "auto-generated",
        **(headers or {}),
    }
    head = "".join(f"{name}: {value}\r\n" for name, value in fields.items())
    return head.encode("ascii") + _multipart("mixed", body, *attachments)


def _subject(text: str) -> str:
    line = re.sub(r"[\x00-\x20\x7f\x85\u2028\u2029]+", " ", text).strip()
    charset = "us-ascii" if line.isascii() and "=?" not in line else "utf-8"
    return Header(line, charset, header_name="Subject").encode(linesep="\r\n")


def _text(content: str, subtype: str) -> bytes:
    part = MIMEPart(WIRE)
    part.set_content(content, subtype=subtype, cte="quoted-printable")
    return part.as_bytes()


def _multipart(subtype: Literal["mixed", "alternative", "related"], *parts: bytes) -> bytes:
    if len(parts) == 1:
        return parts[0]
    boundary = f"=_{subtype}"  # "=_" occurs in neither quoted-printable nor base64
    root = '; type="text/html"' if subtype == "related" else ""
    head = f'Content-Type: multipart/{subtype}; boundary="{boundary}"{root}\r\n'
    return f"\r\n--{boundary}\r\n".encode().join([head.encode(), *parts]) + f"\r\n--{boundary}--\r\n".encode()
