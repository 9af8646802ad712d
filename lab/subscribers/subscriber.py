"""A subscriber's host behind a UNI. It authenticates, gets an address and joins groups, in that order."""

from typing import Literal

from ...protocol import ethernet
from ...protocol.errors import ActionError
from ..types import SubscriberStatus
from .dhcp import DhcpClient
from .eapol import Supplicant
from .igmp import IgmpClient
from .station import Station


class Subscriber:
    """A host with an IGMP client and, if asked for, an 802.1X supplicant and a DHCP client."""

    def __init__(self, station: Station, credentials: tuple[str, str] | None, dhcp: bool, igmp_version: int) -> None:
        self.station = station
        self.igmp = IgmpClient(station, igmp_version)
        self._dhcp = DhcpClient(station, self._handle_address) if dhcp else None
        self._supplicant = Supplicant(station, *credentials, self._handle_authentication) if credentials else None
        self._admitted = False

    def start(self) -> None:
        if self._supplicant:
            self._supplicant.start()
        else:
            self._handle_authentication(True)

    def stop(self) -> None:
        """Leave the groups, release the address and log off, in that order."""
        for group in list(self.igmp.received):
            self.igmp.leave(group)
        self._handle_authentication(False)
        if self._supplicant:
            self._supplicant.stop()

    def restart(self, protocol: Literal["eapol", "dhcp"]) -> None:
        """Start a running client again. An authenticated host keeps its address meanwhile."""
        client = self._supplicant if protocol == "eapol" else self._dhcp
        if client is None:
            raise ActionError(f"the subscriber does not use {protocol.upper()}")
        if client.state == "idle":
            raise ActionError(f"the subscriber has not begun {protocol.upper()}: it waits to be let in")
        client.start()

    def receive(self, frame: bytes) -> None:
        # A priority tag carries no VLAN.
        vids = [tag.vid for tag in ethernet.tags(frame) if tag.vid]
        if not self.station.hears(frame) or vids != [tag.vid for tag in self.station.tags if tag.vid]:
            return
        if self._supplicant and ethernet.ethertype(frame) == ethernet.EAPOL:
            self._supplicant.receive(frame)
        elif header := ethernet.ip(frame):
            self.igmp.receive(header)
            if self._dhcp:
                self._dhcp.receive(frame)

    def status(self) -> SubscriberStatus:
        return {
            "mac": self.station.mac.hex(":"),
            "eapol": self._supplicant.state if self._supplicant else None,
            "dhcp": self._dhcp.state if self._dhcp else None,
            "address": self._dhcp.address if self._dhcp else None,
            "groups": {str(group): frames for group, frames in self.igmp.received.items()},
        }

    def _handle_authentication(self, admitted: bool) -> None:
        if admitted == self._admitted:
            return
        self._admitted = admitted
        if self._dhcp and admitted:
            self._dhcp.start()
        elif self._dhcp:
            self._dhcp.stop()
        elif admitted:
            self.igmp.start()
        else:
            self.igmp.pause()

    def _handle_address(self, address: str | None) -> None:
        if address:
            self.igmp.start(address)
        else:
            self.igmp.pause()
