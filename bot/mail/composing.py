"""A queued row turned into a message. The chart and the PDF are read from the archive only now."""

import sqlite3
from email.headerregistry import Address

from epiboletim.bot.mail.links import Purpose, signed_link, site_address
from epiboletim.bot.mail.mime import assemble, file_part
from epiboletim.bot.store.announcements import EditionKey, load_mail_item
from epiboletim.bot.store.queue import Message
from epiboletim.bot.store.told import Heard, told_to
from epiboletim.bot.system.home import Home
from epiboletim.bot.system.operator import operator_of
from epiboletim.config.service import parse_mailbox
from epiboletim.config.settings import Settings
from epiboletim.reports.mail.letters import IN_FULL, Enclosure, Letter, bulletin_letter, confirmation_letter
from epiboletim.reports.mail.values import MailItem
from epiboletim.reports.paths import PDF, PREVIEW, address, edition_path, place_page, slug

OUTBOX_SENDER = "epiboletim@localhost"


def sender_of(settings: Settings) -> Address:
    """An address given with no name goes under the office's."""
    sender = parse_mailbox(settings.sender or OUTBOX_SENDER)
    name = sender.display_name or " ".join((settings.operator.name or "").split())
    return Address(name, sender.username, sender.domain)


def compose(db: sqlite3.Connection, home: Home, settings: Settings, message: Message) -> bytes:
    if message.kind == "bulletin":
        return _bulletin(db, home, settings, message)
    if message.kind == "confirmation":
        link = signed_link(db, settings, "confirmar", message.content["nonce"])
        letter = confirmation_letter(link, settings.web.confirm_hours, operator_of(settings))
    else:
        letter = Letter(message.content["subject"], message.content["text"])
    return assemble(letter, sender_of(settings), message.recipient, message.id)


def _bulletin(db: sqlite3.Connection, home: Home, settings: Settings, message: Message) -> bytes:
    items = [load_mail_item(db, EditionKey(*edition)) for edition in message.content["editions"]]
    items.sort(key=lambda item: (item.gravity, item.place, item.monitor, item.date))
    limit_mb = 0 if message.content.get("links_only") else settings.mail.attach_up_to_mb
    heard = told_to(db, str(message.key))
    enclosures, images, attachments = _gather(home, site_address(db, settings), items, limit_mb * 1e6, heard)
    purposes: dict[str, Purpose] = {"preferences": "preferencias", "unsubscribe": "cancelar"}
    links = {name: signed_link(db, settings, purpose, str(message.key)) for name, purpose in purposes.items()}
    frequency, welcome = message.content["frequency"], "welcome" in message.content
    letter = bulletin_letter(enclosures, links, frequency, settings.today(), limit_mb, operator_of(settings), welcome)
    headers = {
        "List-Unsubscribe": f"<{links['unsubscribe']}>",
        "List-Unsubscribe-Post": "List-Unsubscribe=One-Click",
        "Content-Language": "pt-BR",
    }
    return assemble(letter, sender_of(settings), message.recipient, message.id, headers, images, attachments)


def _gather(
    home: Home, base_url: str, items: list[MailItem], room: float, heard: Heard
) -> tuple[list[Enclosure], list[bytes], list[bytes]]:
    """PDFs are attached in order while they fit in `room` bytes. A file that the archive lacks is left to its link."""
    enclosures, images, attachments = [], [], []
    for position, item in enumerate(items):
        folder = edition_path(item.monitor, item.region, item.date)
        chart, pdf = home.archive / folder / PREVIEW, home.archive / folder / PDF
        about = f"{slug(f'{item.monitor} {item.place}')}-{item.date}"
        chart_id = f"grafico-{position + 1}@epiboletim" if position < IN_FULL and chart.is_file() else None
        if chart_id:
            images.append(file_part(chart, f"{chart.stem}-{about}{chart.suffix}", chart_id))
        if attached := pdf.is_file() and pdf.stat().st_size <= room:
            room -= pdf.stat().st_size
            attachments.append(file_part(pdf, f"{pdf.stem}-{about}{pdf.suffix}"))
        page = address(base_url, f"{folder}/")
        place = address(base_url, place_page(item.place_id or item.region))
        told = heard.get((item.monitor, item.region))
        level = told.level if told and told.date < item.date.isoformat() else None
        enclosures.append(Enclosure(item, page, page + PDF, chart_id, attached, place, level))
    return enclosures, images, attachments


def operator_addresses(settings: Settings) -> tuple[str, ...]:
    return settings.mail.alerts_to or (sender_of(settings).addr_spec,)
