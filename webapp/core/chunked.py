"""Request bodies of unstated length. Django reads no more than a stated one."""

import io
import sys
from collections.abc import Iterable
from typing import Any
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

BODY = "eupnea.chunked_body"


class ChunkedBody(io.RawIOBase):
    """Raises `refusal` as it passes `bytes_left`. `BodyLimit` sets both for the view."""

    def __init__(self, source: Any) -> None:
        self._source, self.bytes_left = source, 0
        self.refusal: Exception = OSError("The body was read before its limit was set")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        content = self._source.read(len(buffer))
        self.bytes_left -= len(content)
        if self.bytes_left < 0:
            raise self.refusal
        buffer[: len(content)] = content
        return len(content)


def accept_chunked(application: WSGIApplication) -> WSGIApplication:
    def wrapped(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        is_chunked = "chunked" in environ.get("HTTP_TRANSFER_ENCODING", "").lower()
        if is_chunked and environ.get("wsgi.input_terminated"):
            environ[BODY] = ChunkedBody(environ["wsgi.input"])
            environ["wsgi.input"] = io.BufferedReader(environ[BODY])
            environ["CONTENT_LENGTH"] = str(sys.maxsize)
        return application(environ, start_response)

    return wrapped
