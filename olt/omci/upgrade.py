"""Firmware upgrade: download to the inactive image, activate it, and commit it once the ONU is back."""

from collections.abc import Callable
from math import ceil
from typing import NamedTuple

from ...protocol.codec.crc import omci_crc
from ...protocol.codec.records import Record
from ...protocol.json_types import JsonObject
from ...protocol.omci import requests
from ...protocol.omci.codes import Me, MessageType, Result
from ...protocol.omci.contents import EndDownload, Restart, Section, StartDownload, StartDownloadOutcome, read
from ...protocol.omci.message import BASELINE_CONTENTS_BYTES, EXTENDED_CONTENTS_BYTES, Message
from ...protocol.sim.events import EventEmitter
from .omcc import Await, OmciError, Steps
from .procedures import demand, failure, read_value

_TRIES_PER_WINDOW = 4


class Upgrade(NamedTuple):
    """What to download, and how far to go with it."""

    image: bytes
    window: int = 32
    """Sections for each answer, unless the ONU wants fewer."""
    activate: bool = True
    commit: bool = True
    lose_section: int | None = None
    """A fault: this section, counted from the image's start, is not sent the first time."""
    bad_crc: bool = False
    """A fault: End software download carries a wrong CRC."""


def upgrade(order: Upgrade, log: EventEmitter, extended: Callable[[], bool]) -> Steps[JsonObject]:
    """Carry an upgrade out, and report each stage that it completes as an `upgrade` event."""
    first_is_active = yield from read_value(Me.SOFTWARE_IMAGE, 0, "is_active")
    image = 0 if first_is_active == 0 else 1

    def command(action: int, contents: Record | bytes = b"") -> Steps[Message]:
        return demand(requests.request(action, Me.SOFTWARE_IMAGE, image, contents))

    size = len(order.image)
    start = StartDownload(window_less_1=order.window - 1, image_bytes=size, first_target=image)
    answer = yield from command(MessageType.START_SOFTWARE_DOWNLOAD, start)
    agreed = read(StartDownloadOutcome, answer)
    log.emit("upgrade", stage="started", image=image)
    repeated = yield from _download(order, image, min(order.window, agreed.window_less_1 + 1), extended())
    crc = int.from_bytes(omci_crc(order.image))
    if order.bad_crc:
        crc ^= 1
    yield from command(MessageType.END_SOFTWARE_DOWNLOAD, EndDownload(crc=crc, image_bytes=size, first_target=image))
    version = yield from read_value(Me.SOFTWARE_IMAGE, image, "version")
    stage = "downloaded"
    log.emit("upgrade", stage=stage, image=image)
    if order.activate:
        yield from command(MessageType.ACTIVATE_SOFTWARE, Restart())
        yield Await.RESTART
        if not (yield from read_value(Me.SOFTWARE_IMAGE, image, "is_active")):
            raise OmciError("the ONU came back with its old image")
        stage = "activated"
        log.emit("upgrade", stage=stage, image=image)
    if order.commit:
        yield from command(MessageType.COMMIT_SOFTWARE)
        stage = "committed"
        log.emit("upgrade", stage=stage, image=image)
    return {"stage": stage, "image": image, "version": version, "repeated_windows": repeated}


def _download(order: Upgrade, image: int, window: int, extended: bool) -> Steps[int]:
    """Send the image, a window of sections at a time. Return how many windows had to be repeated."""
    section_bytes = (EXTENDED_CONTENTS_BYTES if extended else BASELINE_CONTENTS_BYTES) - Section.size
    count = ceil(len(order.image) / section_bytes)
    repeated = 0
    for first in range(0, count, window):
        last = min(first + window, count) - 1
        sections = [
            Message(
                0,
                MessageType.DOWNLOAD_SECTION,
                Me.SOFTWARE_IMAGE,
                image,
                Section(section=index - first).pack()
                + order.image[index * section_bytes : (index + 1) * section_bytes],
                ack_request=index == last,
            )
            for index in range(first, last + 1)
        ]
        # The last section always goes: losing it would be an ordinary retry.
        sent = [each for index, each in enumerate(sections, first) if index != order.lose_section or index == last]
        answer = yield sent
        for _ in range(_TRIES_PER_WINDOW - 1):
            if answer.result not in (Result.PROCESSING_ERROR, Result.BUSY):
                break
            repeated += 1
            answer = yield sections
        if problem := failure(sections[-1], answer):
            raise OmciError(problem)
    return repeated
