"""A Linux TAP device as a wire."""

import asyncio
import errno
import os
import struct
import sys
from contextlib import suppress

from ...protocol.errors import LinkError
from .attachment import Tap
from .wire import Receiver

_TUNSETIFF = 0x400454CA
_IFF_TAP = 0x0002
_IFF_NO_PI = 0x1000
_INTERFACE_REQUEST = struct.Struct("16sH22x")
_READ_BYTES = 2**16
_FRAMES_PER_TURN = 64
_HINTS = {
    errno.EPERM: "; that needs CAP_NET_ADMIN, which `unshare --map-root-user --net` gives without root",
    errno.EINVAL: "; another kind of interface has that name",
    errno.EBUSY: "; another program is using it",
}


class TapWire:
    """Makes the device, or takes one that was made for this. It is left down, and in no bridge: that is the user's."""

    def __init__(self, where: Tap, receive: Receiver) -> None:
        self._name = where.name
        self._receive = receive
        self._descriptor = -1

    async def open(self) -> str:
        if sys.platform != "linux":
            raise LinkError("TAP devices need Linux; use udp, tcp or unix")
        import fcntl

        try:
            self._descriptor = os.open("/dev/net/tun", os.O_RDWR | os.O_NONBLOCK)
            request = _INTERFACE_REQUEST.pack(self._name.encode(), _IFF_TAP | _IFF_NO_PI)
            fcntl.ioctl(self._descriptor, _TUNSETIFF, request)
        except OSError as error:
            with suppress(OSError):
                os.close(self._descriptor)
            hint = _HINTS.get(error.errno or 0, "")
            raise LinkError(f"cannot make the TAP device {self._name}: {error}{hint}") from None
        asyncio.get_running_loop().add_reader(self._descriptor, self._read)
        return f"tap:{self._name}"

    def _read(self) -> None:
        for _ in range(_FRAMES_PER_TURN):
            try:
                frame = os.read(self._descriptor, _READ_BYTES)
            except BlockingIOError:
                return
            except OSError:  # the device has gone, perhaps with its namespace
                asyncio.get_running_loop().remove_reader(self._descriptor)
                return
            self._receive(frame)

    def send(self, frame: bytes) -> None:
        with suppress(OSError):  # it is down, or has gone
            os.write(self._descriptor, frame)

    def close(self) -> None:
        asyncio.get_running_loop().remove_reader(self._descriptor)
        os.close(self._descriptor)
