"""How the dialect writes values."""

import re
from datetime import datetime

from ....olt.management import DownCause, OnuRecord
from ....protocol.serials import format_serial
from ...shelf.shelf import NO_DESCRIPTION, place_of

DOWN_CAUSES: dict[DownCause | None, str | None] = {
    None: None,
    "port-los": "LOS",
    "los": "LOSi/LOBi",
    "lof": "LOFi",
    "signal-fail": "SFi",
    "loa": "LOAi",
    "loam": "LOAMi",
    "lok": "LOKi",
    "dying-gasp": "dying-gasp",
    "deactivated": "deactivated",
    "reset": "reset",
    "port-off": "optics-shut-down",
    "rogue": "rogue",
}

_AWAITED_BY_CLIENTS = re.compile(
    r"[#>$%](?=\s*$)"  # what prompts end with; the shell hides the OLT's own prompt in mid-line
    r"|(?<=\(y)/(?=n\))"
    r"|(?<=--) (?=More)|(?<=Press) (?='Q')"
    r"|(?<=<cr)\W"
)


def harmless(text: str) -> str:
    """Return an operator's or an ONU's text so that it cannot steer a terminal, nor pass for a prompt or question."""
    printable = "".join(character if character.isprintable() and character != "\ufffd" else "_" for character in text)
    return _AWAITED_BY_CLIENTS.sub("_", printable)


def one_word(text: str) -> str | None:
    """Return an ONU's text for a column that clients split at spaces."""
    return harmless(text).replace(" ", "_") or None


def description_of(record: OnuRecord) -> str:
    return harmless(record.description).strip() or NO_DESCRIPTION


def serial_hex(serial: bytes) -> str:
    return serial.hex().upper()


def serial_in_full(serial: bytes) -> str:
    readable = format_serial(serial)
    return f"{serial_hex(serial)} ({readable[:-8]}-{readable[-8:]})"


def padded_port(port_index: int) -> str:
    slot, port = place_of(port_index)
    return f"0/{slot:>2}/{port}"


def local_time(time: datetime | None) -> str | None:
    return time and f"{time:%Y-%m-%d %H:%M:%S}"


def zoned_time(time: datetime | None) -> str | None:
    return time and time.isoformat(" ", "seconds")


def split_duration(seconds: float) -> tuple[int, int, int, int]:
    """Return days, hours, minutes and seconds."""
    whole = int(seconds)
    return whole // 86400, whole // 3600 % 24, whole // 60 % 60, whole % 60


def duration(seconds: float) -> str:
    return "{} day(s), {} hour(s), {} minute(s), {} second(s)".format(*split_duration(seconds))
