"""Cuts the bytes of a session into messages, in both framings of RFC 6242."""

import re

MAX_MESSAGE_BYTES = 32 * 2**20
_END_OF_MESSAGE = b"]]>]]>"
_CHUNK_HEADER = re.compile(rb"\s{0,8}\n#(?:#|([1-9][0-9]{0,9}))\n")
_PART_OF_HEADER = re.compile(rb"\s{0,9}|\s{0,8}\n#(?:#|[1-9][0-9]{0,9})?")
"""Some clients send a line feed after their hello, so a little white space may come before a chunk."""


class FramingError(Exception):
    """The stream cannot be followed any further, so the session has to end."""


class Framer:
    """Both ends begin with the delimiter `]]>]]>`, and change to chunks after their hellos if both can."""

    def __init__(self) -> None:
        self.is_chunked = False
        self._unread = bytearray()
        self._searched = 0
        """So much of `_unread` is known to hold no delimiter."""
        self._chunks = bytearray()

    def frame(self, message: bytes) -> bytes:
        if self.is_chunked:
            return b"\n#%d\n%b\n##\n" % (len(message), message)
        return message + _END_OF_MESSAGE

    def feed(self, data: bytes) -> None:
        self._unread += data

    def take(self) -> bytes | None:
        """Return the next message, if all of it has arrived. Raises `FramingError`."""
        return self._take_chunked() if self.is_chunked else self._take_delimited()

    def _take_delimited(self) -> bytes | None:
        end = self._unread.find(_END_OF_MESSAGE, self._searched)
        self._searched = max(len(self._unread) - len(_END_OF_MESSAGE) + 1, 0)
        _check_size(self._searched if end < 0 else end)
        if end < 0:
            return None
        message = bytes(self._unread[:end])
        del self._unread[: end + len(_END_OF_MESSAGE)]
        self._searched = 0
        return message

    def _take_chunked(self) -> bytes | None:
        while header := _CHUNK_HEADER.match(self._unread):
            size = int(header[1] or 0)
            start = header.end()
            _check_size(len(self._chunks) + size)
            if len(self._unread) < start + size:
                return None
            self._chunks += self._unread[start : start + size]
            del self._unread[: start + size]
            if not size:
                message = bytes(self._chunks)
                self._chunks.clear()
                return message
        if not _PART_OF_HEADER.fullmatch(self._unread):
            raise FramingError("a chunk must begin with a line feed, # and its size")
        return None


def _check_size(size_bytes: int) -> None:
    if size_bytes > MAX_MESSAGE_BYTES:
        raise FramingError(f"a message has up to {MAX_MESSAGE_BYTES // 2**20} MiB")
