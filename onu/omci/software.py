"""Software download, activation and commitment. An image is checked as it comes, and is not kept."""

import re
from hashlib import md5
from typing import TYPE_CHECKING

from fastcrc import crc32

from ...protocol.omci.codes import Me, Result
from ...protocol.omci.contents import EndDownload, Restart, Section, StartDownload, StartDownloadOutcome, read
from ...protocol.omci.message import Message
from .answers import SUCCESS, failure
from .factory import update

if TYPE_CHECKING:
    from .agent import OmciAgent

_VERSION_LINE = re.compile(rb"([ -~]{1,14})(?:[\0\r\n]|\Z)")


class Download:
    __slots__ = ("crc", "digest", "flashed_at", "head", "image", "image_bytes", "taken_bytes", "window", "window_size")

    def __init__(self, image: int, image_bytes: int, window_size: int) -> None:
        self.image, self.image_bytes, self.window_size = image, image_bytes, window_size
        self.window: list[bytes] | None = []
        """None once a section of it is missing."""
        self.taken_bytes = self.crc = 0
        self.head = b""
        self.digest = md5(usedforsecurity=False)
        self.flashed_at: int | None = None

    def add_section(self, number: int, data: bytes) -> None:
        if number == 0:
            self.window = []
        if self.window is not None and number == len(self.window) < self.window_size:
            self.window.append(data)
        else:
            self.window = None

    def close_window(self) -> bool:
        window, self.window = self.window, None
        if window is None:
            return False
        data = b"".join(window)[: self.image_bytes - self.taken_bytes]
        self.crc = crc32.bzip2(data, self.crc)
        self.digest.update(data)
        self.head = (self.head + data[:15])[:15]
        self.taken_bytes += len(data)
        return True

    @property
    def version(self) -> str:
        """The image's first line, if that can be a version."""
        line = _VERSION_LINE.match(self.head)
        return line[1].decode() if line else f"crc-{self.crc:08x}"


def _flag(agent: "OmciAgent", image: int, key: str) -> bool:
    return agent.mib.get(Me.SOFTWARE_IMAGE, image, key) == 1


def _mark_only(agent: "OmciAgent", image: int, key: str) -> None:
    update(agent.mib, Me.SOFTWARE_IMAGE, image, **{key: 1})
    update(agent.mib, Me.SOFTWARE_IMAGE, image ^ 1, **{key: 0})


def _download_for(agent: "OmciAgent", request: Message) -> Download | None:
    return agent.download if agent.download and agent.download.image == request.instance else None


def boot(agent: "OmciAgent") -> None:
    """Starts the image that was just activated, or else the committed one."""
    image, agent.boot_image = agent.boot_image, None
    if image is None:
        image = next((each for each in (0, 1) if _flag(agent, each, "is_committed")), None)
    if image is not None and _flag(agent, image, "is_valid"):
        _mark_only(agent, image, "is_active")


def start(agent: "OmciAgent", request: Message) -> bytes:
    asked, image = read(StartDownload, request), request.instance
    if not asked.image_bytes or _flag(agent, image, "is_active") or _flag(agent, image, "is_committed"):
        return failure(request, Result.PARAMETER_ERROR)
    window_size = min(asked.window_less_1 + 1, agent.profile.window_sections)
    agent.download = Download(image, asked.image_bytes, window_size)
    update(agent.mib, Me.SOFTWARE_IMAGE, image, is_valid=0, version="", image_hash=b"")
    return StartDownloadOutcome(window_less_1=window_size - 1).pack()


def section(agent: "OmciAgent", request: Message) -> bytes:
    download, number = _download_for(agent, request), read(Section, request).section
    if download is None:
        return failure(request, Result.PROCESSING_ERROR)
    download.add_section(number, request.contents[1:])
    if request.ack_request and not download.close_window():
        return failure(request, Result.PROCESSING_ERROR)
    return SUCCESS + bytes([number])


def end(agent: "OmciAgent", request: Message) -> bytes:
    download, asked, now = _download_for(agent, request), read(EndDownload, request), agent.device.scheduler.now
    if download is None:
        return failure(request, Result.PROCESSING_ERROR)
    if not (asked.image_bytes == download.image_bytes == download.taken_bytes and asked.crc == download.crc):
        agent.download = None
        return failure(request, Result.PROCESSING_ERROR)
    if download.flashed_at is None:
        download.flashed_at = now + agent.profile.flash_ticks
    if now < download.flashed_at:
        return failure(request, Result.BUSY)
    agent.download = None
    image_hash = download.digest.digest()
    update(agent.mib, Me.SOFTWARE_IMAGE, download.image, is_valid=1, version=download.version, image_hash=image_hash)
    return SUCCESS


def activate(agent: "OmciAgent", request: Message) -> bytes:
    if not _flag(agent, request.instance, "is_valid") or read(Restart, request).condition > 2:
        return failure(request, Result.PARAMETER_ERROR)

    def restart() -> None:
        agent.boot_image = request.instance
        agent.device.reboot()

    agent.after_answer(restart)
    return SUCCESS


def commit(agent: "OmciAgent", request: Message) -> bytes:
    if not _flag(agent, request.instance, "is_valid"):
        return failure(request, Result.PARAMETER_ERROR)
    _mark_only(agent, request.instance, "is_committed")
    return SUCCESS
