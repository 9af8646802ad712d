"""The version of the formats that users store, and how an event log states it. See docs/reference/files.md."""

import json
from collections.abc import Callable, Iterable, Mapping

FORMAT_VERSION = 1
"""Of networks, profiles, budgets, findings, results and event logs. A new key or event does not raise it."""


def newer_version(version: object) -> str | None:
    """Return why a file of this version cannot be read, if it is newer than ours."""
    text = str(version).strip()
    if text.replace(".", "", 1).isdecimal() and float(text) > FORMAT_VERSION:
        return f"this ponemu reads only version {FORMAT_VERSION}; version {text[:20]} needs a newer ponemu"
    return None


class EventLogWriter:
    """Writes events as JSON lines.

    The version is one more field of the first event. A line of its own would break scripts that take each line for an
    event, or count them.
    """

    def __init__(self, write: Callable[[bytes], object]) -> None:
        self._write = write
        self._is_first = True

    def add(self, event: Mapping[str, object]) -> None:
        if self._is_first:
            self._is_first = False
            event = {**event, "version": FORMAT_VERSION}
        self._write(json.dumps(event).encode() + b"\n")


def event_log(events: Iterable[Mapping[str, object]]) -> bytes:
    """Return a whole event log."""
    lines: list[bytes] = []
    writer = EventLogWriter(lines.append)
    for event in events:
        writer.add(event)
    return b"".join(lines)
