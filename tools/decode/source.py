"""Open an input and tell from its first bytes what it is. Nothing here seeks, so a pipe will do."""

import bz2
import codecs
import gzip
import io
import lzma
import zlib
from collections.abc import Iterator
from typing import BinaryIO

from ...protocol.errors import ConfigError
from .raw import ReadReport

MAX_LINE_CHARS = 32_768
_PCAP_MAGICS = tuple(map(bytes.fromhex, ("a1b2c3d4", "d4c3b2a1", "a1b23c4d", "4d3cb2a1")))
_PCAPNG_MAGIC = b"\n\r\r\n"
_PCAPNG_ORDERS = (b"\x1a\x2b\x3c\x4d", b"\x4d\x3c\x2b\x1a")
_COMPRESSIONS = {b"\x1f\x8b": ("gzip", gzip.open), b"BZh": ("bzip2", bz2.open), b"\xfd7zXZ": ("xz", lzma.open)}
_ARCHIVES = {b"PK\x03\x04": "zip", b"7z\xbc\xaf": "7z", b"Rar!": "RAR", b"\x28\xb5\x2f\xfd": "Zstandard"}
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_HEAD_BYTES = 12


class Source(io.RawIOBase):
    """A stream whose `head` can be looked at, and which ends with a warning where reading it fails."""

    def __init__(self, stream: BinaryIO | io.BufferedIOBase, name: str, report: ReadReport) -> None:
        self._read = getattr(stream, "read1", stream.read)
        self._report = report
        self._failed = False
        self.name = name
        self.head = b""
        while len(self.head) < _HEAD_BYTES and (more := self._fetch(_HEAD_BYTES - len(self.head))):
            self.head += more
        self._unread = self.head

    def _fetch(self, size: int) -> bytes:
        try:
            return b"" if self._failed else self._read(size)
        except EOFError:
            self._report.warn(f"{self.name} is cut off: its compressed data ends early")
        except (OSError, zlib.error, lzma.LZMAError) as error:
            self._report.warn(f"{self.name} is damaged, and the rest of it cannot be read: {error}")
        self._failed = True
        return b""

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: memoryview) -> int:  # pyright: ignore[reportIncompatibleMethodOverride]
        data = self._unread[: len(buffer)] or self._fetch(len(buffer))
        self._unread = self._unread[len(buffer) :]
        buffer[: len(data)] = data
        return len(data)

    @property
    def capture_format(self) -> str | None:
        if self.head.startswith(_PCAP_MAGICS):
            return "pcap"
        return "pcapng" if self.head.startswith(_PCAPNG_MAGIC) and self.head[8:12] in _PCAPNG_ORDERS else None


def open_source(stream: BinaryIO, name: str, report: ReadReport) -> Source:
    """Wrap a stream, and decompress it if need be. Raises `ConfigError` for an archive."""
    source = Source(stream, name, report)
    for magic, (compression, unpack) in _COMPRESSIONS.items():
        if source.head.startswith(magic):
            report.formats[compression] = None
            return Source(unpack(io.BufferedReader(source)), name, report)
    for magic, archive in _ARCHIVES.items():
        if source.head.startswith(magic):
            raise ConfigError(f"{name} is a {archive} archive; unpack it first")
    return source


def _encoding(head: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    if len(head) >= 4 and all(head[0::2]) and not any(head[1::2]):
        return "utf-16-le"
    if len(head) >= 4 and all(head[1::2]) and not any(head[0::2]):
        return "utf-16-be"
    # Only hex digits and a few ASCII words matter, so no legacy code page can be misread.
    return "utf-8-sig"


def text_lines(source: Source, report: ReadReport) -> Iterator[str]:
    """Yield the lines with their ends. Of an overlong line only the beginning is kept."""
    text = io.TextIOWrapper(io.BufferedReader(source), _encoding(source.head), errors="replace")
    while line := text.readline(MAX_LINE_CHARS):
        rest = line
        while len(rest) == MAX_LINE_CHARS and not rest.endswith("\n"):
            report.warn(f"{source.name}: lines are read only up to {MAX_LINE_CHARS} characters")
            rest = text.readline(MAX_LINE_CHARS)
        yield line
