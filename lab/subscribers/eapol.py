"""An IEEE 802.1X supplicant with EAP-MD5. The authenticator is the user's: usually a controller, over OpenOLT."""

from collections.abc import Callable
from hashlib import md5
from typing import TYPE_CHECKING

from ...protocol import ethernet
from ...protocol.sim.clock import SECOND
from ..traffic.packets import dissect, layers
from .station import Station

if TYPE_CHECKING:
    from scapy.packet import Packet

_PAE_GROUP = bytes.fromhex("0180c2000003")

# EAPOL packet types
_EAP_PACKET = 0
_START = 1
_LOGOFF = 2

# EAP codes
_REQUEST = 1
_RESPONSE = 2
_SUCCESS = 3
_FAILURE = 4

# EAP types
_IDENTITY = 1
_NOTIFICATION = 2
_NAK = 3
_MD5 = 4

_RETRY_INTERVAL = 5 * SECOND
_HELD_PERIOD = 60 * SECOND


class Supplicant:
    """Authenticates one host, and tries again until it succeeds. `on_result` is told each outcome."""

    def __init__(self, station: Station, identity: str, password: str, on_result: Callable[[bool], None]) -> None:
        self._station = station
        self._on_result = on_result
        self._identity = identity.encode()
        self._password = password.encode()
        self._timer = station.scheduler.timer(self.start)
        self.state = "idle"

    def start(self) -> None:
        self._enter("connecting")
        self._send(_START)
        self._timer.start(_RETRY_INTERVAL)

    def stop(self) -> None:
        self._timer.stop()
        if self.state == "authenticated":
            self._send(_LOGOFF)
        self._enter("idle")

    def receive(self, frame: bytes) -> None:
        body = frame[ethernet.HEADER_BYTES + 4 * len(ethernet.tags(frame)) :]
        if len(body) < 8 or body[1] != _EAP_PACKET:
            return
        message = dissect(layers().EAP, body[4 : 4 + int.from_bytes(body[2:4])])
        if message is None:
            self._station.log.discard("eapol", "malformed")
        elif message.code == _REQUEST:
            self._answer(message)
        elif message.code in (_SUCCESS, _FAILURE) and self.state in ("authenticating", "authenticated"):
            succeeded = message.code == _SUCCESS
            if succeeded:
                self._timer.stop()
            else:
                self._timer.start(_HELD_PERIOD)
            self._enter("authenticated" if succeeded else "failed")
            self._on_result(succeeded)

    def _answer(self, request: "Packet") -> None:
        scapy = layers()
        head = {"code": _RESPONSE, "id": request.id}
        if request.type == _IDENTITY:
            response = scapy.EAP(**head, type=_IDENTITY, identity=self._identity)
        elif request.type == _MD5:
            secret = bytes([request.id]) + self._password + (getattr(request, "value", None) or b"")
            response = scapy.EAP_MD5(**head, value=md5(secret, usedforsecurity=False).digest())
        elif request.type == _NOTIFICATION:
            response = scapy.EAP(**head, type=_NOTIFICATION)
        else:
            response = scapy.EAP(**head, type=_NAK, desired_auth_types=[_MD5])
        if self.state != "authenticated":  # the port stays open during a re-authentication
            self._enter("authenticating")
            self._timer.start(_RETRY_INTERVAL)
        self._send(_EAP_PACKET, bytes(response))

    def _send(self, kind: int, body: bytes = b"") -> None:
        self._station.send(_PAE_GROUP, ethernet.EAPOL, layers().EAPOL(version=1, type=kind, len=len(body)) / body)

    def _enter(self, state: str) -> None:
        if state != self.state:
            self.state = state
            self._station.report("eapol", state=state)
