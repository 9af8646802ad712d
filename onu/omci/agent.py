"""Takes OMCI requests, hands each to the part that knows it, and answers."""

from collections.abc import Callable, Mapping
from functools import partial

from ...protocol.errors import ActionError, NotFoundError, WireError
from ...protocol.omci.catalog import class_name, find_class
from ...protocol.omci.codes import (
    NOTIFICATIONS,
    RAISES_DATA_SYNC,
    WITHOUT_RESULT,
    Me,
    MessageType,
    Result,
    has_extended_messages,
    next_count,
)
from ...protocol.omci.contents import ALARM_BITS
from ...protocol.omci.message import Message, parse
from ...protocol.omci.mib import Mib
from ...protocol.omci.upload import Opaque
from ..interfaces import Device
from . import description, entities, equipment, software, uploads
from .alarms import Alarms
from .answers import failure, faked_success
from .factory import model_of, personalise, update
from .monitoring import Monitoring
from .profile import NO_QUIRKS, OnuProfile, Quirks

_Handler = Callable[["OmciAgent", Message], bytes]
_HANDLERS: dict[int, _Handler] = {
    MessageType.CREATE: entities.create,
    MessageType.DELETE: entities.delete,
    MessageType.SET: entities.set_values,
    MessageType.SET_TABLE: entities.set_table,
    MessageType.GET: entities.get,
    MessageType.GET_CURRENT_DATA: entities.get,
    MessageType.GET_NEXT: entities.get_next,
    MessageType.MIB_UPLOAD: uploads.upload,
    MessageType.MIB_UPLOAD_NEXT: uploads.upload_next,
    MessageType.GET_ALL_ALARMS: uploads.audit,
    MessageType.GET_ALL_ALARMS_NEXT: uploads.audit_next,
    MessageType.MIB_RESET: equipment.reset,
    MessageType.TEST: equipment.test,
    MessageType.REBOOT: equipment.reboot,
    MessageType.SYNCHRONIZE_TIME: equipment.synchronize_time,
    MessageType.START_SOFTWARE_DOWNLOAD: software.start,
    MessageType.DOWNLOAD_SECTION: software.section,
    MessageType.END_SOFTWARE_DOWNLOAD: software.end,
    MessageType.ACTIVATE_SOFTWARE: software.activate,
    MessageType.COMMIT_SOFTWARE: software.commit,
}
_OPAQUE_ACTIONS = frozenset({MessageType.CREATE, MessageType.DELETE, MessageType.SET, MessageType.GET})
_TABLE_ACTIONS = frozenset({MessageType.GET_NEXT, MessageType.SET_TABLE})
_EXTRA_ENTITY = Opaque(((0x8000, b"vendor data".ljust(26, b"\0")),))
_MAX_DELAYED = 64


class OmciAgent:
    """One ONU's end of OMCI. Members beyond those that the ONU calls are for the modules of this package."""

    __slots__ = (
        *("_activation", "_delayed", "_follow_ups", "_picked", "_stored", "alarms", "boot_image", "booted_at"),
        *("device", "download", "linked", "mib", "model", "monitoring", "profile", "quirks", "received"),
        *("snapshots", "speaks_extended", "traffic_counters", "uni_links"),
    )

    def __init__(self, profile: OnuProfile, device: Device) -> None:
        self.profile = profile
        self.device = device
        self.model = model_of(profile, device.standard)
        self.quirks = profile.quirks
        self.traffic_counters: Callable[[int, int], Mapping[str, int]] | None = None
        self.alarms = Alarms(self)
        self.monitoring = Monitoring(self)
        self.snapshots = uploads.Snapshots(device.scheduler)
        self.download: software.Download | None = None
        self.boot_image: int | None = None
        self.booted_at = device.scheduler.now
        self.linked = self.speaks_extended = False
        self.received = [0, 0]
        """Running totals of baseline and of extended messages."""
        self.uni_links: Mapping[int, bool] = {}
        """The UNIs whose cable was plugged or pulled since the start."""
        self._stored: list[bytes | None] = [None, None]
        self._follow_ups: tuple[Callable[[], object], ...] = ()
        self._picked = [0, 0]
        self._activation = self._delayed = 0
        self.mib = Mib(self.model.base)
        self._make_factory_mib()

    def power_on(self) -> None:
        self.booted_at = self.device.scheduler.now
        self.monitoring.restart(self.booted_at)
        software.boot(self)
        self.reset_mib()

    def power_off(self) -> None:
        self.link_down()
        self.download = None
        self.alarms.power_off()
        self.monitoring.forget_all()
        self._make_factory_mib()
        self.device.mib_changed()

    def link_up(self) -> None:
        equipment.measure(self)
        equipment.note_channels(self)
        self.linked = True
        self.alarms.review_all()

    def link_down(self) -> None:
        """The MIB outlasts an activation, and the transactions do not."""
        self.linked = self.speaks_extended = False
        self._stored = [None, None]
        self._activation += 1
        self.snapshots.clear()

    def readings_changed(self) -> None:
        equipment.measure(self)

    def channels_changed(self) -> None:
        equipment.note_channels(self)

    def set_alarm(self, class_id: int, instance: int, bit: int, raised: bool) -> None:
        """Raises an alarm whatever the ONU senses, or withdraws one that was raised in this way."""
        if (class_id, instance) not in self.mib:
            raise NotFoundError(f"the ONU has no {class_name(class_id)} with instance {instance:#06x}")
        if not 0 <= bit < ALARM_BITS:
            raise ActionError(f"an alarm number is from 0 to {ALARM_BITS - 1}, not {bit}")
        self.alarms.force(class_id, instance, bit, raised)

    def set_uni_link(self, uni_index: int, up: bool) -> None:
        if not 0 <= uni_index < len(self.profile.uni_names):
            raise NotFoundError(f"the ONU has no UNI {uni_index}; it has {len(self.profile.uni_names)}, from 0")
        self.uni_links = {**self.uni_links, uni_index: up}
        equipment.note_uni_links(self)
        self.device.mib_changed()

    def has_uni_link(self, uni_index: int) -> bool:
        return self.uni_links.get(uni_index, True)

    def set_traffic_counters(self, counters: Callable[[int, int], Mapping[str, int]]) -> None:
        self.traffic_counters = counters

    def set_quirks(self, quirks: Quirks) -> None:
        """Replaces the quirks. Their counts of requests start again."""
        for class_id in self.quirks.extra_classes:
            if class_id not in self.model.base.by_class:
                self.mib.put(class_id, 0, None)
        self.quirks, self._picked = quirks, [0, 0]
        self.alarms.announce(Me.ONU2_G, 0, self._apply_quirks())

    def reset_mib(self) -> None:
        self.monitoring.forget_all()
        self._make_factory_mib()
        self.snapshots.clear()
        linked, self.linked = self.linked, False  # what follows is no news to an OLT that asked for it
        self.alarms.mib_was_reset()
        equipment.measure(self)
        equipment.note_channels(self)
        equipment.note_uni_links(self)
        self.linked = linked
        self.device.mib_changed()

    def _make_factory_mib(self) -> None:
        old, self.mib = self.mib, Mib(self.model.base)
        for image in old.instances(Me.SOFTWARE_IMAGE):
            self.mib.put(Me.SOFTWARE_IMAGE, image, old.entity(Me.SOFTWARE_IMAGE, image))
        update(self.mib, Me.ONU_DATA, 0, mib_data_sync=0)
        personalise(self.mib, self.device.serial)
        if self.quirks is not NO_QUIRKS:
            self._apply_quirks()
        self.mib.revision += old.revision

    def _apply_quirks(self) -> int:
        for class_id in self.quirks.extra_classes:
            if (class_id, 0) not in self.mib:
                self.mib.put(class_id, 0, _EXTRA_ENTITY)
        version = self.quirks.omcc_version or Mib(self.model.base).get(Me.ONU2_G, 0, "omcc_version", 0)
        return update(self.mib, Me.ONU2_G, 0, omcc_version=version)

    def supports(self, class_id: int) -> bool:
        quirks = self.quirks
        return class_id not in quirks.unknown_classes and (
            self.model.supports(class_id) or class_id in quirks.extra_classes
        )

    def after_answer(self, action: Callable[[], object]) -> None:
        """For what a request sets off, which must not overtake its answer."""
        self._follow_ups += (action,)

    def count_change(self) -> None:
        """Raises MIB data sync."""
        fault, count = self.quirks.wrong_data_sync, self.mib.get(Me.ONU_DATA, 0, 1, 0)
        if fault != "stuck":
            count = next_count(next_count(count) if fault == "double" else count)
            self.mib.set(Me.ONU_DATA, 0, mib_data_sync=count)

    def receive(self, message: bytes) -> None:
        try:
            request = parse(message)
        except WireError as error:
            return self.device.log.discard("omci", error.cause)
        if cause := self._reason_to_ignore(request):
            return self.device.log.discard("omci", cause)
        self.received[request.extended] += 1
        priority = request.high_priority
        answer = self._stored[priority]
        if not request.ack_request:
            self._carry_out(request)
            return None
        if answer is None or answer[:2] != message[:2] or answer[3] != message[3]:
            answer = self._stored[priority] = request.reply(self._carry_out(request))
        if self.quirks is NO_QUIRKS and not self._follow_ups:
            return self.device.send_omci(answer)
        return self._answer_in_time(request, answer)

    def _reason_to_ignore(self, request: Message) -> str | None:
        if self.quirks.silent:
            return "silent-quirk"
        if request.ack or request.action in NOTIFICATIONS:
            return "not-a-request"
        if not request.ack_request and request.action != MessageType.DOWNLOAD_SECTION:
            return "no-answer-requested"
        if request.extended:
            if not has_extended_messages(self.mib.get(Me.ONU2_G, 0, "omcc_version", 0)):
                return "extended-not-supported"
            self.speaks_extended = True
        return None

    def _carry_out(self, request: Message) -> bytes:
        """Returns the contents of the answer."""
        action = request.action
        if action in WITHOUT_RESULT:  # these have no way to refuse but to say nothing
            if request.class_id == Me.ONU_DATA and not request.instance:
                return _HANDLERS[action](self, request)
            return bytes(2) if action in (MessageType.MIB_UPLOAD, MessageType.GET_ALL_ALARMS) else b""
        self.snapshots.expire()
        revision = self.mib.revision
        refusal = self._refusal(request)
        contents = failure(request, refusal) if refusal else _HANDLERS[action](self, request)
        counts = not contents[0] or self.mib.revision != revision or self.quirks.wrong_data_sync == "counts-failures"
        if contents[0] and self.quirks.always_ok:
            contents, counts = faked_success(request, contents), True
        if counts and action in RAISES_DATA_SYNC:
            self.count_change()
        return contents

    def _refusal(self, request: Message) -> Result | None:
        _, action, class_id, instance, *_ = request
        if action not in _HANDLERS or (action == MessageType.SET_TABLE and not request.extended):
            return Result.NOT_SUPPORTED
        if not self.supports(class_id):
            return Result.UNKNOWN_CLASS
        layout = find_class(class_id)
        if action not in (layout.actions if layout else _OPAQUE_ACTIONS) and not (layout and action in _TABLE_ACTIONS):
            return Result.NOT_SUPPORTED
        exists = (class_id, instance) in self.mib or description.describe(self, class_id, instance) is not None
        if action == MessageType.CREATE:
            return Result.INSTANCE_EXISTS if exists and class_id not in self.profile.overwritable_classes else None
        return None if exists else Result.UNKNOWN_INSTANCE

    def _answer_in_time(self, request: Message, answer: bytes | None) -> None:
        follow_ups, self._follow_ups = self._follow_ups, ()
        slow, missing = (self._picks(which, request) for which in (0, 1))
        if missing or (slow and self._delayed >= _MAX_DELAYED):
            self.device.log.discard("omci", "missing-answer-quirk" if missing else "queue-full")
            answer = None
        if slow and answer:
            self._delayed += 1
            late = partial(self._answer_late, self._activation, answer, follow_ups)
            self.device.scheduler.after(self.quirks.delay_ticks, late)
        else:
            self._answer(answer, follow_ups)

    def _picks(self, which: int, request: Message) -> bool:
        trigger = (self.quirks.slow, self.quirks.missing_answers)[which]
        if trigger is None or not trigger.matches(request.action, request.class_id):
            return False
        self._picked[which] += 1
        return trigger.picks(self._picked[which])

    def _answer_late(self, activation: int, answer: bytes, follow_ups: tuple[Callable[[], object], ...]) -> None:
        self._delayed -= 1
        if activation == self._activation:
            self._answer(answer, follow_ups)

    def _answer(self, answer: bytes | None, follow_ups: tuple[Callable[[], object], ...]) -> None:
        if answer:
            self.device.send_omci(answer)
        for follow_up in follow_ups:
            follow_up()
