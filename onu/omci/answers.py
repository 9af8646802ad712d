"""The contents of answers that several handlers give."""

from ...protocol.omci.catalog import find_class
from ...protocol.omci.codes import MessageType, Result
from ...protocol.omci.contents import ExtendedGetOutcome, FailureMasks, GetOutcome, Mask, layout_of, read
from ...protocol.omci.message import Message
from ...protocol.omci.replies import BASELINE_GET_BYTES
from ...protocol.omci.values import TABLE_SIZE_BYTES

SUCCESS = bytes([Result.SUCCESS])
_READS = (MessageType.GET, MessageType.GET_CURRENT_DATA)
_DOWNLOAD_BOUNDS = (MessageType.START_SOFTWARE_DOWNLOAD, MessageType.END_SOFTWARE_DOWNLOAD)


def failure(request: Message, result: int) -> bytes:
    """Return a bare result, with zeros for the fields that an extended answer may not leave out."""
    if request.action == MessageType.DOWNLOAD_SECTION:
        return bytes([result]) + request.contents[:1].ljust(1, b"\0")
    has_more = request.action in (*_READS, MessageType.GET_NEXT, *_DOWNLOAD_BOUNDS)
    has_more |= request.action == MessageType.CREATE and result == Result.PARAMETER_ERROR
    layout = layout_of(request._replace(ack=True)) if has_more else None
    return bytes([result]).ljust(layout.size if layout else 1, b"\0")


def get_answer(request: Message, mask: int, data: bytes, unsupported_mask: int = 0, failed_mask: int = 0) -> bytes:
    """Return the answer to a Get."""
    result = Result.ATTRIBUTES_FAILED if unsupported_mask or failed_mask else Result.SUCCESS
    masks = {"unsupported_mask": unsupported_mask, "failed_mask": failed_mask}
    if request.extended:
        return ExtendedGetOutcome(result=result, mask=mask, **masks).pack() + data
    values = data[:BASELINE_GET_BYTES].ljust(BASELINE_GET_BYTES, b"\0")
    return GetOutcome(result=result, mask=mask).pack() + values + FailureMasks(**masks).pack()


def faked_success(request: Message, contents: bytes) -> bytes:
    """Return what an "always OK" ONU makes of a refusal. A Get has its mask echoed, with zeros for values."""
    if request.action in _READS:
        mask = read(Mask, request).mask
        layout = find_class(request.class_id)
        if layout is None:
            return get_answer(request, mask, bytes(BASELINE_GET_BYTES))
        size = sum(TABLE_SIZE_BYTES if item.is_table else item.size for item in layout.masked(mask))
        return get_answer(request, mask, bytes(size))
    if request.action in (MessageType.GET_NEXT, MessageType.START_SOFTWARE_DOWNLOAD):  # the mask, or the window
        return SUCCESS + request.contents[: 2 if request.action == MessageType.GET_NEXT else 1].ljust(2, b"\0")
    keeps_the_rest = request.action in (MessageType.DOWNLOAD_SECTION, MessageType.END_SOFTWARE_DOWNLOAD)
    return SUCCESS + contents[1:] if keeps_the_rest else SUCCESS
