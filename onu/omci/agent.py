"""Takes OMCI requests, passes each to the part that knows it, and answers."""

from collections.abc import Callable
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
)
from ...protocol.omci.contents import ALARM_BITS, Mask, read
from ...protocol.omci.message import Message, parse
from ...protocol.omci.mib import Mib
from ..interfaces import Device
from .alarms import Alarms
from .answers import SUCCESS, failure, faked_success
from .description import describe
from .entities import Entities
from .equipment import Equipment
from .monitoring import Monitoring
from .profile import OnuProfile, Quirks
from .responder import Responder
from .security import EnhancedSecurity
from .software import Software
from .sources import CounterSources, TrafficCounters
from .store import MibStore
from .uploads import Snapshots, Uploads

_HANDLERS: dict[int, Callable[["OmciAgent", Message], bytes]] = {
    MessageType.CREATE: lambda agent, request: agent.entities.create(request),
    MessageType.DELETE: lambda agent, request: agent.entities.delete(request),
    MessageType.SET: lambda agent, request: agent.entities.set_values(request),
    MessageType.SET_TABLE: lambda agent, request: agent.entities.set_table(request),
    MessageType.GET: lambda agent, request: agent.entities.get(request),
    MessageType.GET_CURRENT_DATA: lambda agent, request: agent.entities.get(request),
    MessageType.GET_NEXT: lambda agent, request: agent.entities.get_next(request),
    MessageType.MIB_UPLOAD: lambda agent, request: agent.uploads.upload(request),
    MessageType.MIB_UPLOAD_NEXT: lambda agent, request: agent.uploads.upload_next(request),
    MessageType.GET_ALL_ALARMS: lambda agent, request: agent.uploads.audit(request),
    MessageType.GET_ALL_ALARMS_NEXT: lambda agent, request: agent.uploads.audit_next(request),
    MessageType.MIB_RESET: lambda agent, _request: agent._handle_mib_reset(),
    MessageType.TEST: lambda agent, request: agent.equipment.test(request),
    MessageType.REBOOT: lambda agent, request: agent.equipment.reboot(request),
    MessageType.SYNCHRONIZE_TIME: lambda agent, request: agent.equipment.synchronize_time(request),
    MessageType.START_SOFTWARE_DOWNLOAD: lambda agent, request: agent.software.start(request),
    MessageType.DOWNLOAD_SECTION: lambda agent, request: agent.software.section(request),
    MessageType.END_SOFTWARE_DOWNLOAD: lambda agent, request: agent.software.end(request),
    MessageType.ACTIVATE_SOFTWARE: lambda agent, request: agent.software.activate(request),
    MessageType.COMMIT_SOFTWARE: lambda agent, request: agent.software.commit(request),
}
"""Each returns the contents of the answer."""
_OPAQUE_ACTIONS = frozenset({MessageType.CREATE, MessageType.DELETE, MessageType.SET, MessageType.GET})
_WRITES = frozenset({MessageType.SET, MessageType.SET_TABLE})
_TABLE_ACTIONS = frozenset({MessageType.GET_NEXT, MessageType.SET_TABLE})


class OmciAgent:
    """One ONU's end of OMCI."""

    __slots__ = (
        "_responder", "_snapshots", "_store", "alarms", "device", "entities", "equipment", "monitoring", "security",
        "software", "sources", "uploads",
    )  # fmt: skip

    def __init__(self, profile: OnuProfile, device: Device) -> None:
        store = MibStore(profile, device.standard, device.serial)
        responder = Responder(device, store)
        self.device = device
        self._store = store
        self._responder = responder
        self._snapshots = Snapshots(device.scheduler)
        self.sources = CounterSources(device)
        self.alarms = Alarms(device, store, responder)
        self.monitoring = Monitoring(device.scheduler, store, self.sources, self.alarms)
        self.software = Software(device, store, responder)
        self.equipment = Equipment(device, store, responder, self.alarms, self.monitoring)
        self.security = EnhancedSecurity(device, store, self.alarms)
        self.uploads = Uploads(store, self._snapshots, self.alarms, self.equipment)
        self.entities = Entities(
            device, store, responder, self._snapshots, self.sources, self.alarms, self.monitoring, self.equipment
        )

    @property
    def mib(self) -> Mib:
        """The present MIB. A reset replaces it, so do not keep it."""
        return self._store.mib

    @property
    def profile(self) -> OnuProfile:
        return self._store.profile

    @property
    def quirks(self) -> Quirks:
        return self._store.quirks

    # What happens to the ONU

    def power_on(self) -> None:
        self.equipment.booted_at = self.device.scheduler.now
        self.monitoring.restart(self.equipment.booted_at)
        self.software.boot()
        self.reset_mib()

    def power_off(self) -> None:
        self.link_down()
        self.software.abandon_download()
        self.alarms.power_off()
        self.monitoring.forget_all()
        self._store.reset()
        self.device.mib_changed()

    def link_up(self) -> None:
        self.equipment.check_optics()
        self.equipment.update_channels()
        self._responder.link_is_up = True
        self.alarms.update_all()

    def link_down(self) -> None:
        """Forget the transactions. The MIB outlasts an activation."""
        self._responder.link_down()
        self._snapshots.clear()
        self.security.forget()

    def readings_changed(self) -> None:
        self.equipment.check_optics()

    def channels_changed(self) -> None:
        self.monitoring.collect()  # what was counted so far belongs to the channel that was in use
        self.equipment.update_channels()

    def set_alarm(self, class_id: int, instance: int, bit: int, raised: bool) -> None:
        """Raise an alarm whatever the ONU senses, or withdraw one that was raised in this way."""
        if (class_id, instance) not in self.mib:
            raise NotFoundError(f"the ONU has no {class_name(class_id)} with instance {instance:#06x}")
        if not 0 <= bit < ALARM_BITS:
            raise ActionError(f"an alarm number is from 0 to {ALARM_BITS - 1}, not {bit}")
        self.alarms.force(class_id, instance, bit, raised)

    def set_uni_link(self, uni_index: int, up: bool) -> None:
        if not 0 <= uni_index < len(self.profile.uni_names):
            raise NotFoundError(f"the ONU has no UNI {uni_index}; it has {len(self.profile.uni_names)}, from 0")
        self.equipment.uni_links[uni_index] = up
        self.equipment.update_uni_links()
        self.device.mib_changed()

    def has_uni_link(self, uni_index: int) -> bool:
        return self.equipment.uni_links.get(uni_index, True)

    def set_traffic_counters(self, counters: TrafficCounters) -> None:
        self.sources.traffic = counters

    def set_quirks(self, quirks: Quirks) -> None:
        """Replace the quirks. Their counts of requests start again."""
        self._responder.restart_quirk_counts()
        self.alarms.announce(Me.ONU2_G, 0, self._store.set_quirks(quirks))

    def reset_mib(self) -> None:
        self.monitoring.forget_all()
        self._store.reset()
        self._snapshots.clear()
        link_was_up = self._responder.link_is_up
        self._responder.link_is_up = False  # what follows is no news to an OLT that asked for it
        self.alarms.mib_was_reset()
        self.security.show()
        self.equipment.check_optics()
        self.equipment.update_channels()
        self.equipment.update_uni_links()
        self._responder.link_is_up = link_was_up
        self.device.mib_changed()

    # Requests

    def receive(self, message: bytes) -> None:
        """Handle a message from the OLT, whose MIC has been verified and removed."""
        try:
            request = parse(message)
        except WireError as error:
            self.device.log.discard("omci", error.cause)
            return
        if cause := self._reason_to_ignore(request):
            self.device.log.discard("omci", cause)
            return
        if request.extended:
            self._responder.olt_speaks_extended = True
            self.sources.extended_messages += 1
        else:
            self.sources.baseline_messages += 1
        if request.ack_request:
            self._responder.respond(message, request, self._carry_out)
        else:
            self._carry_out(request)

    def _reason_to_ignore(self, request: Message) -> str | None:
        if self._store.quirks.silent:
            return "silent-quirk"
        if request.ack or request.action in NOTIFICATIONS:
            return "not-a-request"
        if not request.ack_request and request.action != MessageType.DOWNLOAD_SECTION:
            return "no-answer-requested"
        if request.extended and not has_extended_messages(self.mib.get(Me.ONU2_G, 0, "omcc_version", 0)):
            return "extended-not-supported"
        return None

    def _carry_out(self, request: Message) -> bytes:
        """Return the contents of the answer."""
        action = request.action
        if action in WITHOUT_RESULT:  # these have no way to refuse but to say nothing
            if request.class_id == Me.ONU_DATA and not request.instance:
                return _HANDLERS[action](self, request)
            return bytes(2) if action in (MessageType.MIB_UPLOAD, MessageType.GET_ALL_ALARMS) else b""
        self._snapshots.expire()
        revision = self.mib.revision
        refusal = self._refusal(request)
        contents = failure(request, refusal) if refusal else _HANDLERS[action](self, request)
        succeeded = contents[0] == Result.SUCCESS
        if succeeded and request.class_id == Me.ENHANCED_SECURITY and action in _WRITES:
            self._responder.after_answer(partial(self.security.handle_set, read(Mask, request).mask))
        if not succeeded and self.quirks.always_ok:
            contents = faked_success(request, contents)
            succeeded = True
        counts = succeeded or self.mib.revision != revision or self.quirks.wrong_data_sync == "counts-failures"
        if counts and action in RAISES_DATA_SYNC:
            self._store.raise_data_sync()
        return contents

    def _refusal(self, request: Message) -> Result | None:
        """Check the message type, the class and the instance."""
        action = request.action
        class_id = request.class_id
        if action not in _HANDLERS or (action == MessageType.SET_TABLE and not request.extended):
            return Result.NOT_SUPPORTED
        if not self._store.supports(class_id):
            return Result.UNKNOWN_CLASS
        layout = find_class(class_id)
        allowed = (action in layout.actions or action in _TABLE_ACTIONS) if layout else action in _OPAQUE_ACTIONS
        if not allowed:
            return Result.NOT_SUPPORTED
        name = class_id, request.instance
        exists = name in self.mib or describe(self._store, *name) is not None
        if action == MessageType.CREATE:
            return Result.INSTANCE_EXISTS if exists and class_id not in self.profile.overwritable_classes else None
        return None if exists else Result.UNKNOWN_INSTANCE

    def _handle_mib_reset(self) -> bytes:
        self.reset_mib()
        self._responder.after_answer(self.alarms.update_all)
        return SUCCESS
