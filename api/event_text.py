"""An event as one line for people."""

import json
import re
from collections.abc import Mapping
from typing import Any

_COMMON = frozenset(("id", "t", "port", "onu", "side", "event"))
_WORD = re.compile(r"[!-~]+")
_MAX_HEX_DIGITS = 96


def value_text(value: object) -> str:
    """Write a plain word as it is, and anything else as JSON, which cannot steer a terminal."""
    return value if isinstance(value, str) and _WORD.fullmatch(value) else json.dumps(value)


def event_text(event: Mapping[str, Any]) -> str:
    who = event["onu"] or ("-" if event["port"] is None else f"port{event['port']}")
    fields = {key: value for key, value in event.items() if key not in _COMMON}
    if isinstance(digits := fields.get("hex"), str) and len(digits) > _MAX_HEX_DIGITS:
        fields["hex"] = digits[:_MAX_HEX_DIGITS] + "..."
    rest = "".join(f" {value_text(key)}={value_text(value)}" for key, value in fields.items())
    return f"{event['t']:11.6f}  {value_text(who):<12}  {value_text(event['side'])}  {value_text(event['event'])}{rest}"
