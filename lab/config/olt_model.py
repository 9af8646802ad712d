"""The key `olt` of a network file: what concerns the OLT as a whole. None always means the default."""

from typing import Annotated

from pydantic import AfterValidator, Field

from ...olt.settings import OltIdentity
from .values import Hex, Model


def _printable(text: str) -> str:
    if not (text.isascii() and text.isprintable()):
        raise ValueError("must be printable ASCII")
    return text


def _station_address(address: bytes) -> bytes:
    if len(address) != 6:
        raise ValueError("a MAC address has six bytes, written like 02:00:00:00:00:01")
    if address[0] & 1:
        raise ValueError(f"{address.hex(':')} is a group address, which no OLT can have")
    return address


Name = Annotated[str, Field(min_length=1, max_length=64), AfterValidator(_printable)]


class OltEntry(Model):
    """The OLT as a whole."""

    serial: Name | None = None
    """Its serial number; by default PONE and the end of the MAC address"""
    mac: Annotated[Hex, AfterValidator(_station_address)] | None = None
    """Its MAC address; by default it follows from the host name and the listening address"""
    vendor: Name | None = None
    """By default ponemu"""
    model: Name | None = None
    """By default ponemu"""
    strict_openolt: bool | None = None
    """Refuse the OpenOLT calls that the real agent refuses, instead of reporting them in events; by default off"""

    def identity(self) -> OltIdentity:
        return OltIdentity(**self.given("vendor", "model", "serial", "mac"))
