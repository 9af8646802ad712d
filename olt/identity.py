"""The names by which an OLT tells management software who it is."""

import hashlib
from typing import NamedTuple


class OltIdentity(NamedTuple):
    """An OLT's nameplate. The serial number and the MAC address are empty unless the network file gives them."""

    vendor: str = "ponemu"
    model: str = "ponemu"
    serial: str = ""
    mac: bytes = b""

    def completed(self, place: str) -> "OltIdentity":
        """Make up what is missing from `place`, such as a host name and a listening address.

        Management software tells OLTs apart by these, and must know one again after a restart.
        """
        mac = self.mac or b"\x02" + hashlib.sha256(place.encode()).digest()[:5]
        return self._replace(mac=mac, serial=self.serial or "PONE" + mac[2:].hex().upper())
