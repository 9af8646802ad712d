"""How an answer is recognised in XGTC, which all standards after G-PON use."""

from collections.abc import Callable

from ...protocol.codec.records import Record
from ...protocol.tc.ploam import Ploam
from ...protocol.xgtc.ploam import Acknowledgement, Completion
from .transactions import Request

_SEQ_OFFSET = 3


def repeats_seq(request: Request, message: Ploam) -> bool:
    """Whether a message has the request's sequence number, as its answer must."""
    return message.seq == request.sent[_SEQ_OFFSET]


def is_acknowledged(request: Request, message: Ploam) -> bool:
    body = message.body
    return repeats_seq(request, message) and isinstance(body, Acknowledgement) and body.completion == Completion.OK


def answered_with(kind: type[Record]) -> Callable[[Request, Ploam], bool]:
    """Return the test for an answer of one type."""
    return lambda request, message: isinstance(message.body, kind) and repeats_seq(request, message)
