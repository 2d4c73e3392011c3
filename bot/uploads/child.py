"""Examining an upload in a process of its own, which alone imports the readers."""

from epiboletim.bot.system.confined import confined
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.remarks import as_data
from epiboletim.bot.uploads.preview import Preview, Task


def examine_apart(task: Task, content: bytes) -> tuple[Preview, bytes]:
    limits = task.settings.uploads
    try:
        output = confined(f"{__name__}:in_the_child", task, content, limits.memory_megabytes, limits.deadline_seconds)
    except EpiBoletimError as error:
        return Preview(refusal=as_data(str(error))), b""
    preview, _, kept = output.partition(b"\n")
    return Preview.model_validate_json(preview), kept


def in_the_child(task: Task, content: bytes) -> bytes:
    from epiboletim.bot.uploads.examining import examine

    preview, kept = examine(task, content)
    return preview.model_dump_json().encode() + b"\n" + kept
