"""Create, Delete, Set, Set table, Get and Get next."""

from ...protocol.omci.catalog import Attribute, entity_class, find_class
from ...protocol.omci.codes import Me, MessageType, Result
from ...protocol.omci.contents import CreateOutcome, ExtendedGetOutcome, GetNext, GetOutcome, SetOutcome, read
from ...protocol.omci.defaults import Values, default_values
from ...protocol.omci.message import BASELINE_CONTENTS_BYTES, EXTENDED_CONTENTS_BYTES, Message
from ...protocol.omci.replies import BASELINE_GET_BYTES
from ...protocol.omci.upload import Opaque
from ...protocol.omci.values import TABLE_SIZE_BYTES, split_create, split_values
from ..interfaces import Device
from . import vendor
from .alarms import Alarms
from .answers import SUCCESS, failure, get_answer
from .description import describe
from .equipment import Equipment
from .factory import set_table_size
from .monitoring import Monitoring
from .responder import Responder
from .rules import MAX_ENTITIES, illegal_mask
from .sources import CounterSources
from .store import MibStore
from .uploads import Snapshots

_EXTENDED_GET_BYTES = EXTENDED_CONTENTS_BYTES - ExtendedGetOutcome.size
_MAX_OPAQUE_PARTS = 64


def _mask(request: Message) -> int:
    return int.from_bytes(request.contents[:2].ljust(2, b"\0"))


def _table_named(request: Message) -> Attribute | None:
    mask = _mask(request)
    named = entity_class(request.class_id).masked(mask)
    return named[0] if named and named[0].bit == mask and named[0].is_table else None


class Entities:
    """Handles the requests that read and write entities. The agent has checked their class and instance."""

    __slots__ = (
        "_alarms", "_device", "_equipment", "_monitoring", "_responder", "_snapshots", "_sources", "_store",
    )  # fmt: skip

    def __init__(
        self,
        device: Device,
        store: MibStore,
        responder: Responder,
        snapshots: Snapshots,
        sources: CounterSources,
        alarms: Alarms,
        monitoring: Monitoring,
        equipment: Equipment,
    ) -> None:
        self._device = device
        self._store = store
        self._responder = responder
        self._snapshots = snapshots
        self._sources = sources
        self._alarms = alarms
        self._monitoring = monitoring
        self._equipment = equipment

    def create(self, request: Message) -> bytes:
        mib = self._store.mib
        class_id = request.class_id
        instance = request.instance
        if len(mib) >= MAX_ENTITIES:
            return failure(request, Result.PROCESSING_ERROR)
        layout = find_class(class_id)
        values = split_create(layout, request.contents) if layout else []
        if illegal := illegal_mask(mib, self._store.standard, class_id, instance, values):
            return CreateOutcome(result=Result.PARAMETER_ERROR, failed_mask=illegal).pack()
        mib.apply(request)
        set_table_size(mib, class_id, instance, self._store.profile)
        return self._changed(request)

    def delete(self, request: Message) -> bytes:
        self._monitoring.before_change(request.class_id)
        self._store.mib.delete(request.class_id, request.instance)
        return self._changed(request)

    def set_values(self, request: Message) -> bytes:
        mask = _mask(request)
        entity = self._store.mib.entity(request.class_id, request.instance)
        if not mask or entity is None:
            return failure(request, Result.PARAMETER_ERROR)
        if isinstance(entity, Opaque):
            sizes = self._store.profile.sizes_by_class.get(request.class_id, {})
            written = vendor.split(mask, request.contents[2:], sizes)
            if sum(written) == mask:
                self._store.mib.put(request.class_id, request.instance, vendor.with_values(entity, written, sizes))
                return SUCCESS
            if len(entity.parts) >= _MAX_OPAQUE_PARTS and mask not in dict(entity.parts):
                return failure(request, Result.PROCESSING_ERROR)
            self._store.mib.apply(request)
            return SUCCESS
        attributes = entity_class(request.class_id).masked(mask)
        values = split_values(attributes, request.contents[2:])
        if len(values) < len(attributes):
            return failure(request, Result.PARAMETER_ERROR)
        unsupported, failed = self._write(request, entity, values)
        if unsupported or failed:
            return SetOutcome(result=Result.ATTRIBUTES_FAILED, unsupported_mask=unsupported, failed_mask=failed).pack()
        return SUCCESS

    def set_table(self, request: Message) -> bytes:
        table = _table_named(request)
        rows = request.contents[2:]
        entity = self._store.mib.entity(request.class_id, request.instance)
        if table is None or not rows or len(rows) % table.size or entity is None or isinstance(entity, Opaque):
            return failure(request, Result.PARAMETER_ERROR)
        unsupported, failed = self._write(request, entity, [(table, rows)])
        return failure(request, Result.ATTRIBUTES_FAILED) if unsupported or failed else SUCCESS

    def _write(self, request: Message, entity: Values, values: list[tuple[Attribute, bytes]]) -> tuple[int, int]:
        """Store what can be stored. Return the masks of the unsupported and of the failed attributes."""
        class_id = request.class_id
        instance = request.instance
        present = [(item, raw) for item, raw in values if item.is_table or entity[item.index - 1] is not None]
        writable = [(item, raw) for item, raw in present if item.writable]
        illegal = illegal_mask(self._store.mib, self._store.standard, class_id, instance, writable)
        taken = [(item, raw) for item, raw in writable if not item.bit & illegal]
        if taken:
            self._monitoring.before_change(class_id)
            self._store.mib.write(class_id, instance, taken)
            self._changed(request)
        present_mask = sum(attribute.bit for attribute, _ in present)
        return _mask(request) & ~present_mask, present_mask & ~sum(attribute.bit for attribute, _ in taken)

    def _changed(self, request: Message) -> bytes:
        self._device.mib_changed()
        self._monitoring.after_change(request.class_id, request.instance)
        if request.class_id == Me.ANI_G:
            self._responder.after_answer(self._equipment.check_optics)
        if self._alarms.after_change(request.class_id, request.instance):
            self._responder.after_answer(self._alarms.update_all)
        return SUCCESS

    def get(self, request: Message) -> bytes:
        """Read attributes. If a baseline Get asks for too much, return what fits, and say so in the mask."""
        class_id = request.class_id
        instance = request.instance
        wanted = _mask(request)
        layout = find_class(class_id)
        room = _EXTENDED_GET_BYTES if request.extended else BASELINE_GET_BYTES
        if layout is None:
            return self._get_opaque(request, room)
        entity = self._present_values(request)
        mask = 0
        data = b""
        unsupported = wanted & ~layout.mask
        failed = 0
        for attribute in layout.masked(wanted):
            raw = entity[attribute.index - 1]
            if raw is None and (attribute.is_table or self._store.quirks.always_ok):
                raw = default_values(class_id)[attribute.index - 1]
            if raw is None:
                unsupported |= attribute.bit
            elif not attribute.readable:
                failed |= attribute.bit
            elif len(data) + (TABLE_SIZE_BYTES if attribute.is_table else len(raw)) <= room:
                if attribute.is_table:
                    self._snapshots.keep((class_id, instance, attribute.bit), raw)
                    raw = len(raw).to_bytes(TABLE_SIZE_BYTES)
                mask |= attribute.bit
                data += raw
        return get_answer(request, mask, data, unsupported, failed)

    def _get_opaque(self, request: Message, room_bytes: int) -> bytes:
        """Without the sizes of its attributes, a vendor's entity answers only the very masks that it holds."""
        wanted = _mask(request)
        parts = self._store.mib.opaque(request.class_id, request.instance)
        sizes = self._store.profile.sizes_by_class.get(request.class_id, {})
        mask, data, unsupported = vendor.get(Opaque(parts), wanted, sizes, room_bytes)
        if unsupported and wanted in dict(parts):
            return get_answer(request, wanted, dict(parts)[wanted][:_EXTENDED_GET_BYTES])
        return get_answer(request, mask, data, unsupported) if sizes else get_answer(request, 0, b"", 0, wanted)

    def _present_values(self, request: Message) -> Values:
        class_id = request.class_id
        instance = request.instance
        if class_id == Me.ANI_G:
            self._equipment.update_levels()
        if entity_class(class_id).is_pm:
            return self._monitoring.values(class_id, instance, running=request.action == MessageType.GET_CURRENT_DATA)
        if class_id == Me.ONU2_G:
            mib = self._store.mib.copy()  # reading must not change the MIB
            self._equipment.update_uptime(mib)
            entity = mib.entity(class_id, instance)
        elif class_id == Me.MULTICAST_MONITOR and self._sources.traffic:
            mib = self._store.mib.copy()
            totals = self._sources.traffic(class_id, instance)
            mib.set(class_id, instance, **{key: total % 2**32 for key, total in totals.items()})
            entity = mib.entity(class_id, instance)
        else:
            entity = describe(self._store, class_id, instance) or self._store.mib.entity(class_id, instance)
        assert entity is not None and not isinstance(entity, Opaque)
        return entity

    def get_next(self, request: Message) -> bytes:
        asked = read(GetNext, request)
        table = self._snapshots.find((request.class_id, request.instance, asked.mask), bytes)
        size = (EXTENDED_CONTENTS_BYTES if request.extended else BASELINE_CONTENTS_BYTES) - GetOutcome.size
        piece = table[asked.sequence * size :][:size] if table else b""
        return GetOutcome(mask=asked.mask).pack() + piece if piece else failure(request, Result.PARAMETER_ERROR)
