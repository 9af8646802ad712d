"""Software download, activation and commitment. An image is checked as it comes, and is not kept."""

import re
from hashlib import md5

from fastcrc import crc32

from ...protocol.json_types import JsonObject
from ...protocol.omci.codes import Me, Result
from ...protocol.omci.contents import (
    EndDownload,
    EndDownloadOutcome,
    Restart,
    Section,
    StartDownload,
    StartDownloadOutcome,
    read,
)
from ...protocol.omci.message import Message
from ..interfaces import Device
from .answers import SUCCESS, failure
from .factory import update
from .responder import Responder
from .store import MibStore

_VERSION_LINE = re.compile(rb"([ -~]{1,14})(?:[\0\r\n]|\Z)")
_VERSION_PREFIX = re.compile(rb"([ -~]{14})")


class Download:
    """A download under way: the window that is being received, and the checksums of those before it."""

    __slots__ = ("crc", "digest", "flashed_at", "head", "image", "image_bytes", "taken_bytes", "window", "window_size")

    def __init__(self, image: int, image_bytes: int, window_size: int) -> None:
        self.image = image
        self.image_bytes = image_bytes
        self.window_size = window_size
        self.window: list[bytes] | None = []
        """None once a section of it is missing."""
        self.taken_bytes = 0
        self.crc = 0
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
        """Add the window to the image, and return whether it was whole."""
        window = self.window
        self.window = None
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
        """The image's first line or else, as in VOLTHA's test image, its first 14 bytes, if that can be a version."""
        found = _VERSION_LINE.match(self.head) or _VERSION_PREFIX.match(self.head)
        return found[1].decode() if found else f"crc-{self.crc:08x}"


class Software:
    """The two software images, and the requests that replace and choose them."""

    __slots__ = ("_boot_image", "_device", "_download", "_responder", "_stage", "_store")

    def __init__(self, device: Device, store: MibStore, responder: Responder) -> None:
        self._device = device
        self._store = store
        self._responder = responder
        self._download: Download | None = None
        self._boot_image: int | None = None
        """The image that has been activated, until the ONU boots it."""
        self._stage = "idle"

    def abandon_download(self) -> None:
        if self._download:
            self._stage = "failed"
        self._download = None

    def status(self) -> JsonObject:
        """Tell how far an upgrade has got since the last boot, and which images are active and committed."""
        download = self._download
        return {
            "stage": self._stage,
            "image_bytes": download.image_bytes if download else 0,
            "received_bytes": download.taken_bytes if download else 0,
            "active_image": self._image_with("is_active"),
            "committed_image": self._image_with("is_committed"),
        }

    def _image_with(self, key: str) -> int | None:
        return next((image for image in (0, 1) if self._flag(image, key)), None)

    def _flag(self, image: int, key: str) -> bool:
        return self._store.mib.get(Me.SOFTWARE_IMAGE, image, key) == 1

    def _mark_only(self, image: int, key: str) -> None:
        update(self._store.mib, Me.SOFTWARE_IMAGE, image, **{key: 1})
        update(self._store.mib, Me.SOFTWARE_IMAGE, image ^ 1, **{key: 0})

    def _download_for(self, request: Message) -> Download | None:
        return self._download if self._download and self._download.image == request.instance else None

    def boot(self) -> None:
        """Start the image that was just activated, or else the committed one."""
        image = self._boot_image
        self._boot_image = None
        self._stage = "idle"
        if image is None:
            image = self._image_with("is_committed")
        if image is not None and self._flag(image, "is_valid"):
            self._mark_only(image, "is_active")

    def start(self, request: Message) -> bytes:
        asked = read(StartDownload, request)
        image = request.instance
        if not asked.image_bytes or self._flag(image, "is_active") or self._flag(image, "is_committed"):
            return failure(request, Result.PARAMETER_ERROR)
        window_size = min(asked.window_less_1 + 1, self._store.profile.window_sections)
        self._download = Download(image, asked.image_bytes, window_size)
        self._stage = "downloading"
        update(self._store.mib, Me.SOFTWARE_IMAGE, image, is_valid=0, version="", image_hash=b"")
        return StartDownloadOutcome(window_less_1=window_size - 1).pack()

    def section(self, request: Message) -> bytes:
        download = self._download_for(request)
        number = read(Section, request).section
        if download is None:
            return failure(request, Result.PROCESSING_ERROR)
        download.add_section(number, request.contents[1:])
        if request.ack_request and not download.close_window():
            return failure(request, Result.PROCESSING_ERROR)
        return SUCCESS + bytes([number])

    def end(self, request: Message) -> bytes:
        download = self._download_for(request)
        asked = read(EndDownload, request)
        now = self._device.scheduler.now
        if download is None:
            return failure(request, Result.PROCESSING_ERROR)
        if not (asked.image_bytes == download.image_bytes == download.taken_bytes and asked.crc == download.crc):
            self.abandon_download()
            return failure(request, Result.PROCESSING_ERROR)
        if download.flashed_at is None:
            download.flashed_at = now + self._store.profile.flash_ticks
        if now < download.flashed_at:
            return failure(request, Result.BUSY)
        self._download = None
        self._stage = "downloaded"
        image_hash = download.digest.digest()
        update(
            self._store.mib,
            Me.SOFTWARE_IMAGE,
            download.image,
            is_valid=1,
            version=download.version,
            image_hash=image_hash,
        )
        return EndDownloadOutcome().pack()

    def activate(self, request: Message) -> bytes:
        if not self._flag(request.instance, "is_valid") or read(Restart, request).condition > 2:
            return failure(request, Result.PARAMETER_ERROR)

        def restart() -> None:
            self._boot_image = request.instance
            self._device.reboot()

        self._stage = "activated"
        self._responder.after_answer(restart)
        return SUCCESS

    def commit(self, request: Message) -> bytes:
        if not self._flag(request.instance, "is_valid"):
            return failure(request, Result.PARAMETER_ERROR)
        self._mark_only(request.instance, "is_committed")
        self._stage = "committed"
        return SUCCESS
