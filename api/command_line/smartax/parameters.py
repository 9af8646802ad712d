"""The values that commands take. A parameter's name here is its name in a syntax, and the handler's argument."""

import re
from functools import partial

from ....olt.management import MAX_DESCRIPTION_CHARACTERS, MAX_SERVICE_PORT_INDEX
from ....olt.settings import MAX_PROFILE_NUMBER, OLT_NAME_PATTERN
from ....protocol.serials import parse_serial
from ..grammar import Parameter


def _number(name: str, meaning: str, least: int, most: int) -> Parameter:
    def parse(text: str) -> int:
        if not (text.isascii() and text.isdigit() and least <= int(text) <= most):
            raise ValueError(text)
        return int(text)

    return Parameter(f"{name}<U><{least},{most}>", meaning, parse)


def _text(name: str, meaning: str, longest: int, pattern: str = ".*") -> Parameter:
    def parse(text: str) -> str:
        if not (0 < len(text) <= longest and re.fullmatch(pattern, text)):
            raise ValueError(text)
        return text

    return Parameter(f"{name}<S><Length 1-{longest}>", meaning, parse)


def _place(depths: tuple[int, ...], text: str) -> tuple[int, ...]:
    """Return the numbers that follow the frame's, which is 0."""
    if not (re.fullmatch("0(/[0-9]{1,3})*", text) and text.count("/") in depths):
        raise ValueError(text)
    return tuple(int(number) for number in text.split("/")[1:])


def _serial(text: str) -> bytes:
    return parse_serial(text[:4] + text[4:].removeprefix("-"))


def _user_vlan(text: str) -> int | None:
    if text and "untagged".startswith(text):
        return None
    if not (text.isascii() and text.isdigit() and 1 <= int(text) <= 4094):
        raise ValueError(text)
    return int(text)


def _switch(text: str) -> bool:
    if text.lower() not in ("on", "off"):
        raise ValueError(text)
    return text.lower() == "on"


_PROFILE_NAME = r'[^\s"]+'

PARAMETERS = {
    "frame": _number("frameid", "The frame, which is always 0", 0, 0),
    "slot": _number("slotid", "A board's slot", 0, 255),
    "port": _number("portid", "A port of the board", 0, 15),
    "ont": _number("ontid", "The ONT's ID on its port", 0, 65535),
    "board": Parameter("frameid/slotid<S>", "A board, as 0/1", partial(_place, (1,))),
    "pon": Parameter("frameid/slotid/portid<S>", "A port, as 0/1/0", partial(_place, (2,))),
    "place": Parameter("place<S>", "The frame, a board or a port: 0, 0/1 or 0/1/0", partial(_place, (0, 1, 2))),
    "serial": Parameter("sn-value<S><Length 12-16>", "16 hex digits, or 4 letters and 8 hex digits", _serial),
    "description": _text("describe-value", "Any text; in double quotes if it has spaces", MAX_DESCRIPTION_CHARACTERS),
    "line_id": _number("profile-id", "A line profile's number", 0, MAX_PROFILE_NUMBER),
    "line_name": _text("profile-name", "A line profile's name", 32, _PROFILE_NAME),
    "service_id": _number("profile-id", "A service profile's number", 0, MAX_PROFILE_NUMBER),
    "service_name": _text("profile-name", "A service profile's name", 32, _PROFILE_NAME),
    "profile_id": _number("profile-id", "A profile's number", 0, MAX_PROFILE_NUMBER),
    "profile_name": _text("profile-name", "A profile's name", 32, _PROFILE_NAME),
    "eth": _number("ont-portid", "One of the ONT's Ethernet ports, from 1; its VEIPs follow them", 1, 255),
    "vlan": _number("vlanid", "A VLAN", 1, 4094),
    "user_vlan": Parameter("user-vlanid<U><1,4094>", "The VLAN on the PON, or `untagged`", _user_vlan),
    "priority": _number("priority", "The priority of the tag", 0, 7),
    "index": _number("index", "A service port's index", 0, MAX_SERVICE_PORT_INDEX),
    "gem": _number("gemindex", "The operator's number for the GEM port", 0, 1023),
    "inbound": _number("table-index", "The upstream traffic table", 0, 1023),
    "outbound": _number("table-index", "The downstream traffic table", 0, 1023),
    "lines": _number("number", "The lines of a page", 10, 512),
    "minutes": _number("minutes", "Minutes without a key", 1, 120),
    "name": _text("name", "Letters, digits and `_.-`", 48, OLT_NAME_PATTERN),
    "switch": Parameter("switch<E><on,off>", "`on` or `off`", _switch),
}
