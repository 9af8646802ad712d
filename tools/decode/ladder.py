"""Draw messages as a ladder between the OLT and the ONUs: in the terminal, or as a Mermaid sequence diagram."""

import re
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass

from ...protocol.omci.codes import MessageType
from ...protocol.tc.ploam import Direction
from .decoded import DecodedMessage
from .descriptions import plain, synopsis

MAX_MERMAID_RUNGS = 500
"""Mermaid's default limit of 50,000 characters is near."""
_FOLDED_ACTIONS = (MessageType.MIB_UPLOAD_NEXT, MessageType.GET_NEXT, MessageType.DOWNLOAD_SECTION)
_MAX_HELD_RUNGS = 10_000
_RAIL_CHARS = 78
_MERMAID_UNSAFE = re.compile(r"[^A-Za-z0-9 _.,/=+-]")


@dataclass(slots=True)
class Rung:
    """One arrow of a ladder. It may stand for several messages."""

    time_s: float | None
    onu: str | None
    layer: str
    direction: Direction
    label: str
    failed: bool
    of_whole_pon: bool
    timed_from_start: bool
    count: int = 1
    answers: int = 0

    @property
    def to_all(self) -> bool:
        return self.of_whole_pon and self.onu is None and self.direction == "down"

    @property
    def text(self) -> str:
        if self.count == 1 and not self.answers:
            return self.label
        return f"{self.label} x{self.count}" + (f", {self.answers} answered" if self.answers else "")


def _rung(decoded: DecodedMessage, bare: bool) -> Rung:
    raw = decoded.raw
    label = decoded.name if bare else f"{decoded.name} {synopsis(decoded)}".strip()
    of_whole_pon = raw.emulated or raw.of_whole_pon
    timed_from_start = raw.emulated or raw.timed_from_start
    return Rung(
        raw.time_s, raw.onu, raw.layer, decoded.direction, label, decoded.failed, of_whole_pon, timed_from_start
    )


def rungs(messages: Iterable[DecodedMessage], fold: bool = True) -> Iterator[Rung]:
    """Turn messages into rungs.

    Folding makes one rung of an ONU's upload, table read or download, of the copies of a PLOAM message, and of all the
    repeats of a broadcast.
    """
    held: list[Rung] = []
    latest: dict[Hashable, Rung] = {}
    for decoded in messages:
        message = decoded.omci
        raw = decoded.raw
        is_broadcast = raw.emulated and raw.onu is None and decoded.ploam
        key = (raw.port, decoded.ploam and decoded.ploam.body) if is_broadcast else (raw.onu, raw.layer)
        bulk = bool(fold and message and message.action in _FOLDED_ACTIONS and not decoded.failed)
        rung = _rung(decoded, bare=bulk)
        last = latest.get(key)
        if bulk and last and rung.label == f"{last.label} response":
            last.answers += 1
        elif fold and last and (bulk or not message) and (last.label, last.direction) == (rung.label, rung.direction):
            last.count += 1
        else:
            held.append(rung)
            latest[key] = rung
        if not fold or len(held) >= _MAX_HELD_RUNGS:
            yield from held
            held.clear()
            latest.clear()
    yield from held


def terminal_lines(ladder: Iterable[Rung]) -> Iterator[str]:
    """Draw a ladder as text: PLOAM with `=`, OMCI with `-`."""
    start_s = None
    for index, rung in enumerate(ladder):
        if index == 0:
            yield f"{'seconds':>12} OLT{'':{_RAIL_CHARS - 1}}ONU"
        if start_s is None:
            start_s = 0.0 if rung.timed_from_start else rung.time_s
        time = "" if rung.time_s is None or start_s is None else f"{rung.time_s - start_s:.6f}"
        stroke = "=" if rung.layer == "ploam" else "-"
        label = f"! {plain(rung.text)}" if rung.failed else plain(rung.text)
        if len(label) > _RAIL_CHARS - 6:
            label = f"{label[: _RAIL_CHARS // 2 - 7]}...{label[-(_RAIL_CHARS // 2 - 2) :]}"
        shaft = f"{stroke} {label} ".ljust(_RAIL_CHARS - 1, stroke)
        arrow = f"{shaft}>" if rung.direction == "down" else f"<{shaft}"
        yield f"{time:>12}  |{arrow}| {'all' if rung.to_all else plain(rung.onu or '')}".rstrip()


def _mermaid_text(text: str) -> str:
    """Replace every character that could be syntax or markup by an entity code."""
    return _MERMAID_UNSAFE.sub(lambda match: f"#{ord(match[0])};", plain(text))


def mermaid_lines(ladder: Iterable[Rung]) -> Iterator[str]:
    """Draw a ladder for Mermaid: PLOAM dotted, OMCI solid, and a failure ending in a cross."""
    yield "sequenceDiagram"
    yield "    participant OLT"
    participants: dict[str | None, str] = {}
    left_out = 0
    for index, rung in enumerate(ladder):
        if index >= MAX_MERMAID_RUNGS:
            left_out += 1
            continue
        text = _mermaid_text(rung.text)
        if rung.to_all:
            yield f"    Note right of OLT: to all, {text}"
            continue
        if rung.onu not in participants:
            participants[rung.onu] = f"U{len(participants) + 1}"
            yield f"    participant {participants[rung.onu]} as {_mermaid_text(rung.onu or 'ONU')}"
        onu = participants[rung.onu]
        sender, receiver = ("OLT", onu) if rung.direction == "down" else (onu, "OLT")
        arrow = ("--" if rung.layer == "ploam" else "-") + ("x" if rung.failed else ">>")
        yield f"    {sender}{arrow}{receiver}: {text}"
    if left_out:
        yield f"    Note right of OLT: {left_out} more are left out. Narrow the diagram with --onu or --layer"
