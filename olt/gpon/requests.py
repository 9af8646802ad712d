"""G-PON's requests that the ONU confirms with Acknowledge."""

from ...protocol.gtc import ploam
from ...protocol.tc.ploam import Ploam
from ..ploam.queue import Body
from ..ploam.transactions import Request

COPIES = 3
"""Each end sends most messages three times, as G-PON's PLOAM has only a CRC to protect it."""
EQUAL_COPIES_TO_BELIEVE = 2


def acknowledged(body: Body) -> Request:
    """Return the request for a message whose Acknowledge repeats its first bytes."""
    return Request(body, _is_acknowledge, copies=COPIES)


def _is_acknowledge(request: Request, message: Ploam) -> bool:
    return message.body == ploam.acknowledge(request.sent)
