"""Answers a request, by the rules of RFC 3416."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import cast

from ...olt.management import OnuRecord
from ...protocol.errors import ActionError, PonemuError, WireError
from ...protocol.sim.clock import SECOND
from ..shelf.shelf import Shelf
from .ber import Oid, Value
from .message import (
    END_OF_MIB_VIEW,
    NO_SUCH_INSTANCE,
    NO_SUCH_OBJECT,
    Binding,
    Pdu,
    Request,
    Status,
    pack_binding,
    pack_message,
)
from .tree import Instance, Tree

MAX_MESSAGE_BYTES = 8192
MAX_BINDINGS = 200
_HEADER_BYTES = 40
"""At most, without the community."""
_MAX_READING_AGE_TICKS = 2 * SECOND

_Found = Instance | Binding
"""An object, or else an OID with the reason why there is none."""


class _SetError(Exception):
    """Why one binding of a SET is refused."""

    def __init__(self, status: Status) -> None:
        self.status = status


async def answer(request: Request, may_write: bool, tree: Tree, shelf: Shelf) -> bytes:
    if len(request.bindings) > MAX_BINDINGS:
        return _response(request, [], Status.TOO_BIG)
    if request.pdu is Pdu.SET:
        status, error_index = _set(request, may_write, tree, shelf)
        return _response(request, [pack_binding(*binding) for binding in request.bindings], status, error_index)
    found = _look_up(request, tree)
    if asked := [cast(OnuRecord, one.row) for one in found if isinstance(one, Instance) and one.column.asks_onu]:
        await shelf.optics.refresh(asked, _MAX_READING_AGE_TICKS)
        found = _look_up(request, tree)  # rows may have come or gone meanwhile
    room = MAX_MESSAGE_BYTES - _HEADER_BYTES - len(request.community)
    packed = []
    for one in found:
        binding = pack_binding(one.oid, one.column.read(one.row)) if isinstance(one, Instance) else pack_binding(*one)
        room -= len(binding)
        if room < 0:
            return _response(request, packed) if request.pdu is Pdu.GET_BULK else _response(request, [], Status.TOO_BIG)
        packed.append(binding)
    return _response(request, packed)


def _response(request: Request, packed: list[bytes], status: Status = Status.NO_ERROR, error_index: int = 0) -> bytes:
    return pack_message(request.community, Pdu.RESPONSE, request.request_id, packed, status, error_index)


def _look_up(request: Request, tree: Tree) -> list[_Found]:
    oids = [oid for oid, _ in request.bindings]
    if request.pdu is Pdu.GET:
        return [tree.at(oid) or (oid, NO_SUCH_INSTANCE if tree.column_of(oid) else NO_SUCH_OBJECT) for oid in oids]
    once = max(0, request.non_repeaters) if request.pdu is Pdu.GET_BULK else len(oids)
    found = [next(_walk(tree, oid)) for oid in oids[:once]]
    rounds = zip(*(_walk(tree, oid) for oid in oids[once:]), strict=True)
    for one_round in islice(rounds, max(0, request.max_repetitions)):
        found += one_round
        if len(found) >= MAX_BINDINGS or not any(isinstance(one, Instance) for one in one_round):
            break
    return found[:MAX_BINDINGS]


def _walk(tree: Tree, oid: Oid) -> Iterator[_Found]:
    last = oid
    for instance in tree.after(oid):
        last = instance.oid
        yield instance
    while True:
        yield last, END_OF_MIB_VIEW


def _set(request: Request, may_write: bool, tree: Tree, shelf: Shelf) -> tuple[Status, int]:
    """Check every binding, and only then change anything. Return the status, and which binding it is about."""
    changes = []
    for number, (oid, value) in enumerate(request.bindings, 1):
        if not may_write:
            return Status.NO_ACCESS, number
        try:
            changes.append(_prepare(oid, value, tree))
        except _SetError as error:
            return error.status, number
    try:
        for change in changes:
            change()
        shelf.state.sync()
    except PonemuError:
        return Status.UNDO_FAILED, 0
    return Status.NO_ERROR, 0


def _prepare(oid: Oid, value: Value, tree: Tree) -> Callable[[], object]:
    column = tree.column_of(oid)
    if not (column and column.writer):
        raise _SetError(Status.NOT_WRITABLE)
    if value.tag != column.writer.tag:
        raise _SetError(Status.WRONG_TYPE)
    instance = tree.at(oid)
    if instance is None:
        raise _SetError(Status.NO_CREATION)
    try:
        return column.writer.prepare(instance.row, value)
    except ActionError:
        raise _SetError(Status.INCONSISTENT_VALUE) from None
    except (ValueError, WireError):
        raise _SetError(Status.WRONG_VALUE) from None
