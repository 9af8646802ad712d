"""The client side of a PtP WDM ONU. Its bytes are given and returned as hex."""

from ....protocol.errors import ActionError
from ...onu import Onu
from ...tc.kinds import is_ptp
from .base import command


def _no_client_signal(onu: Onu) -> ActionError:
    return ActionError(f"a {onu.standard} ONU has no client signal")


@command
def send_client(onu: Onu, data: str) -> None:
    if not is_ptp(onu):
        raise _no_client_signal(onu)
    onu.send_client(bytes.fromhex(data))


@command
def read_client(onu: Onu) -> str:
    """Return what has arrived since the last call."""
    if not is_ptp(onu):
        raise _no_client_signal(onu)
    text = onu.client_received.hex()
    onu.client_received.clear()
    return text
