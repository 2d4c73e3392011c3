"""Files that come in a form are held in memory: werkzeug would write a large one to a temporary file."""

from io import BytesIO
from typing import IO, Any

from flask import Request
from werkzeug.exceptions import ServiceUnavailable

RETRY_SECONDS = 30


class InMemoryRequest(Request):
    def _get_file_stream(self, *_: Any, **__: Any) -> IO[bytes]:
        return BytesIO()

    def _load_form_data(self) -> None:
        if self.headers.get("X-Busy"):  # the server has left the body unread, having too many others
            raise ServiceUnavailable(retry_after=RETRY_SECONDS)
        super()._load_form_data()
