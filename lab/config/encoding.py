"""From the bytes of a file, as any editor saves it, to text."""

import codecs
import re
from pathlib import Path

from ...protocol.errors import ConfigError

MAX_BYTES = 16 * 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_OTHER_SCRIPT = re.compile("[\udc80-\udcff]{3}")  # western words hardly have three accents in a row
_CODE_FENCE = re.compile(r"^```\w*$", re.MULTILINE)
# Text copied from a web page has no-break spaces where YAML needs plain ones.
_COPIED_INDENT = re.compile("^[ \xa0-]+|(?<=[:,])\xa0", re.MULTILINE)


def read_bytes(path: Path) -> bytes:
    """Read a file, but no more of it than shows that it is too large."""
    try:
        with path.open("rb") as file:
            return file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        raise ConfigError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}") from None


def to_text(content: bytes | str, name: str) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or Windows-1252, with or without a byte-order mark, and with any line ending."""
    if len(content) > MAX_BYTES:
        raise ConfigError(f"{name}: larger than the limit of {MAX_BYTES // 2**20} MiB")
    text = content if isinstance(content, str) else _decode(content, name)
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    text = _CODE_FENCE.sub("", _with_windows_1252(text, name))
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise ConfigError(f"{name}, line {line}: holds the control character U+{ord(control[0]):04X}; is it text?")
    if "\xa0" in text:
        text = _COPIED_INDENT.sub(lambda found: found[0].replace("\xa0", " "), text)
    return text


def _decode(content: bytes, name: str) -> str:
    encoding = next((encoding for mark, encoding in _MARKS if content.startswith(mark)), None)
    if encoding is None and 0 in content[:2]:
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    try:
        return content.decode(encoding or "utf-8", "strict" if encoding else "surrogateescape")
    except UnicodeDecodeError:
        raise ConfigError(f"{name}: not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8") from None


def _with_windows_1252(text: str, name: str) -> str:
    """Read the bytes that were not UTF-8 as Windows-1252, so that a file saved by two editors comes out right."""
    if not _STRAY_BYTE.search(text):
        return text
    for number, line in enumerate(text.split("\n"), 1):
        if _OTHER_SCRIPT.search(line.partition("#")[0]):
            raise ConfigError(f"{name}, line {number}: not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8")
    return text.translate({0xDC00 + byte: bytes([byte]).decode("windows-1252", "replace") for byte in range(128, 256)})
