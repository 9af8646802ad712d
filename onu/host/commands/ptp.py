"""The client side of a PtP WDM ONU."""

from typing import TYPE_CHECKING, cast

from ....protocol.errors import ActionError
from ....protocol.standards import Standard
from ...onu import Onu
from .base import command

if TYPE_CHECKING:
    from ...tc.ptp import PtpOnu


def _ptp(onu: Onu) -> "PtpOnu":
    if onu.standard is not Standard.PTP_WDM:
        raise ActionError(f"a {onu.standard} ONU has no client signal")
    return cast("PtpOnu", onu)


@command
def send_client(onu: Onu, data: str) -> None:
    _ptp(onu).send_client(bytes.fromhex(data))


@command
def read_client(onu: Onu) -> str:
    received = _ptp(onu).client_received
    text = received.hex()
    received.clear()
    return text
