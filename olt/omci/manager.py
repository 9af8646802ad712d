"""The OLT's OMCI manager for one ONU: keeps its copy of the MIB, its alarms and its services in step."""

from collections.abc import Callable
from typing import Any, NamedTuple

from ...protocol.alarms import Alarm
from ...protocol.errors import ActionError, WireError
from ...protocol.omci import replies, requests
from ...protocol.omci.catalog import find_class
from ...protocol.omci.codes import Me, MessageType, has_extended_messages
from ...protocol.omci.contents import Count, Mask, read
from ...protocol.omci.message import Message, parse
from ...protocol.omci.mib import Mib
from ...protocol.sim.clock import from_seconds
from ..bearers import Bearers
from ..context import Deactivate, OnuCallback, OnuContext
from ..traffic.switch import Switch
from . import procedures
from .alarms import Alarms
from .mib_copy import MibCopy
from .omcc import Job, Omcc, OmciError, Steps, Verbatim
from .provisioner import Provisioner
from .service import Service, ServiceInstance
from .settings import OmciSettings
from .upgrade import Upgrade, upgrade

LINK_ERROR = Alarm.OMCC_LINK_ERROR.value
_MIB_RESET = requests.request(MessageType.MIB_RESET)
_MAX_AUDITS_IN_A_ROW = 3


class OmciLink(NamedTuple):
    """What a port does for its OMCI managers."""

    send: Callable[[OnuContext, bytes], object]
    """Sends a message that is given without its MIC."""
    repair: OnuCallback
    """The ONU has stopped answering."""
    deactivate: Deactivate


class OmciManager:
    __slots__ = (
        *("_alarm_audit_due", "_alarms", "_audit_due", "_omcc", "_greeted", "_onu", "_link_error", "_mib_copy"),
        *(
            "_bearers",
            "_link",
            "_provisioner",
            "_reset_cause",
            "_returned",
            "_settings",
            "_switch",
            "_timer",
            "_trouble",
            "_trusts_zero",
            "omcc_version",
        ),
        *("_upgrade", "synced", "up", "uploads"),
    )

    def __init__(
        self, onu: OnuContext, settings: OmciSettings, link: OmciLink, bearers: Bearers, switch: Switch
    ) -> None:
        self._link = link
        self._bearers = bearers
        self._onu, self._settings, self._switch = onu, settings, switch
        self._omcc = Omcc(onu, settings, link.send, self._answered, self._unanswered)
        self._mib_copy = MibCopy()
        self._alarms = Alarms(onu.log)
        self._provisioner: Provisioner | None = None
        self._timer = onu.scheduler.timer(self._audit_now)
        self.up = self.synced = self._link_error = self._greeted = self._returned = self._trusts_zero = False
        self._audit_due = self._alarm_audit_due = False
        self._reset_cause: str | None = "new"
        self._trouble: str | None = None
        self._upgrade: Job | None = None
        self.omcc_version: int | None = None
        self.uploads = 0

    @property
    def settled(self) -> bool:
        return self._omcc.idle or self._trouble is not None

    @property
    def housekeeping(self) -> bool:
        """Whether it is auditing, synchronising or provisioning."""
        return self._omcc.keeper is not None

    @property
    def why(self) -> str | None:
        """What keeps the MIB from being synchronised, if that is OMCI's doing."""
        return self._trouble

    @property
    def mib(self) -> Mib:
        return self._mib_copy.mib

    @property
    def mib_instances(self) -> int:
        return self._mib_copy.instances

    @property
    def data_sync(self) -> int:
        return self._mib_copy.data_sync

    @property
    def alarms(self) -> list[str]:
        return [LINK_ERROR] * self._link_error + self._alarms.names

    @property
    def services(self) -> list[dict[str, Any]]:
        return [self.service_status(order) for order in self._provisioner.orders] if self._provisioner else []

    def service_status(self, order: ServiceInstance) -> dict[str, Any]:
        assert self._provisioner is not None
        return self._provisioner.status(order)

    def link_up(self, resumed: bool = False) -> None:
        """An ONU that has `resumed` with its ONU-ID has not restarted, so a count of 0 need not mean a lost MIB."""
        self.link_down()
        self._trusts_zero = resumed
        self.up = self._returned = True
        self._audit_now()

    def link_down(self) -> None:
        if self.up:
            self.up = False
            self._lose_touch("the ONU left service")
            self._timer.stop()
            if self._link_error:
                self._set_link_error(False)
                self._trouble = None

    def receive(self, data: bytes) -> None:
        try:
            message = parse(data)
        except WireError as error:
            self._onu.log.discard(error.layer, error.cause)
            return
        if message.ack:
            self._omcc.receive(message)
        elif message.action == MessageType.ALARM:
            if not self._alarms.notified(message.class_id, message.instance, *replies.alarm_state(message)):
                self._alarm_audit_due = True
                if self.synced:
                    self._keep()
        elif message.action == MessageType.ATTRIBUTE_VALUE_CHANGE:
            self._mib_copy.changed(message)
            layout = find_class(message.class_id)
            keys = [attribute.key for attribute in layout.masked(read(Mask, message).mask)] if layout else []
            self._onu.log.emit("attribute_changed", class_id=message.class_id, instance=message.instance, keys=keys)
        elif message.action != MessageType.TEST_RESULT:
            self._onu.log.discard("omci", "unexpected-request")

    def start(self, steps: Steps[Any], on_done: Callable[[Job], None] | None = None) -> Job:
        """Runs an exchange once the manager's own work is done. The copy of the MIB follows what it changes."""
        self._need_omcc()
        return self._omcc.add(Job(steps, on_done))

    def send(self, data: bytes, on_done: Callable[[Job], None] | None = None) -> Job:
        """Sends any bytes, without CRC or MIC. The job's result is the answer, if they ask for one."""
        return self.start(_verbatim(data, self._omcc), on_done)

    def upgrade(self, order: Upgrade) -> Job:
        if self._upgrade and not self._upgrade.done:
            raise ActionError("an upgrade of this ONU is under way")
        self._need_management()
        log = self._onu.log

        def report(job: Job) -> None:
            if job.error:
                log.emit("upgrade", stage="failed", cause=job.error)

        self._upgrade = self.start(upgrade(order, log, lambda: self._omcc.extended), report)
        return self._upgrade

    def audit(self, resync: bool = False) -> None:
        """Checks MIB data sync and the alarms now. With `resync`, resets and rebuilds the MIB whatever the count."""
        self._need_omcc()
        self._need_management()
        if resync:
            self._reset_cause, self.synced = "asked", False
        self._alarm_audit_due = True
        self._audit_now()

    def provision(self, service: Service) -> ServiceInstance:
        """The service outlives the ONU's restarts, and may be ordered before it is in service."""
        self._need_management()
        self._provisioner = self._provisioner or Provisioner(self._onu, self._bearers, self._switch, self._mib_copy)
        order = self._provisioner.add(service)
        if self.synced:
            self._keep()
        return order

    def deprovision(self, vlan: int | None = None, uni: int | None = None) -> list[ServiceInstance]:
        self._provisioner = self._provisioner or Provisioner(self._onu, self._bearers, self._switch, self._mib_copy)
        orders = self._provisioner.remove(vlan, uni)
        if self.synced:
            self._keep()
        return orders

    def _need_omcc(self) -> None:
        if not self.up:
            raise ActionError("the ONU has no OMCC: it is not in service")

    def _need_management(self) -> None:
        if not self._settings.enabled:
            raise ActionError("this OLT's OMCI management is turned off")

    def _audit_now(self) -> None:
        self._audit_due = True
        self._keep()

    def _keep(self) -> None:
        if self.up and self._settings.enabled and self._omcc.keeper is None:
            self._omcc.keep(Job(self._housekeeping(), self._kept))

    def _housekeeping(self) -> Steps[None]:
        alarm_audits = 0
        while True:
            if self._audit_due:
                self._audit_due = False
                yield from self._check_data_sync()
            elif self._reset_cause or not self._mib_copy.valid:
                yield from self._rebuild()
            elif self._provisioner and self._provisioner.has_work:
                # A service cut off half way leaves the MIB in doubt, even if the count agrees.
                self._reset_cause = "interrupted"
                yield from self._provisioner.work()
                if self._reset_cause == "interrupted":
                    self._reset_cause = None
            elif self._alarm_audit_due and alarm_audits < _MAX_AUDITS_IN_A_ROW:
                alarm_audits += 1
                yield from self._audit_alarms()
            else:
                return

    def _check_data_sync(self) -> Steps[None]:
        count = yield from procedures.read_value(Me.ONU_DATA, 0, "mib_data_sync")
        if not self._reset_cause:
            if count == 0 and (self._mib_copy.data_sync or not (self._greeted or self._trusts_zero)):
                self._reset_cause = "factory-mib"
            elif count != self._mib_copy.data_sync:
                self._reset_cause = "data-sync"
        if not self._greeted:
            yield from self._check_version()
            self._greeted = self._alarm_audit_due = True

    def _check_version(self) -> Steps[None]:
        self.omcc_version = version = yield from procedures.read_value(Me.ONU2_G, 0, "omcc_version")
        allowed = self._settings.omcc_versions
        if allowed is not None and version not in allowed:
            named = "an unknown OMCC version" if version is None else f"OMCC version 0x{version:02X}"
            raise OmciError(f"the OLT refuses {named}: it allows {', '.join(f'0x{each:02X}' for each in allowed)}")
        self._trouble = None
        self._omcc.extended = self._settings.extended and has_extended_messages(version or 0)

    def _rebuild(self) -> Steps[None]:
        """Without a cause for a reset, somebody else has just made one."""
        self.synced, cause = False, self._reset_cause or "reset-by-request"
        if self._reset_cause:
            yield from procedures.demand(_MIB_RESET)
        self._reset_cause = cause
        if self._provisioner:
            self._provisioner.forget_onu()
        self._mib_copy.begin_upload()
        self._mib_copy.load((yield from procedures.upload()))
        self._reset_cause = None
        self.uploads += 1
        self._onu.log.emit("mib_uploaded", cause=cause, instances=self._mib_copy.instances)

    def _audit_alarms(self) -> Steps[None]:
        answer = yield procedures.GET_ALL_ALARMS
        self._alarm_audit_due = False
        before = self._alarms.standing
        found = yield from procedures.read_alarms(read(Count, answer).count)
        if self._alarms.standing == before:
            self._alarms.replace(found)
        else:  # a notification overtook the snapshot
            self._alarm_audit_due = True

    def _kept(self, job: Job) -> None:
        if job.error is None:
            self.synced, self._trouble = True, None
            if not self._settings.audit_interval_s:
                self._timer.stop()
            elif not self._timer.running:
                self._timer.start(from_seconds(self._settings.audit_interval_s))
            if self._returned:
                self._returned = False
                self._omcc.resume_parked()
        elif self.up and not self._link_error:
            self.synced, self._trouble = False, job.error
            self._timer.start(from_seconds(self._settings.recovery_interval_s))
            if not self._greeted:  # nothing but its version can have been refused
                self._link.deactivate(self._onu, job.error)

    def _answered(self, request: Message, answer: Message) -> None:
        self._mib_copy.follow(request, answer)
        if request.action == MessageType.GET_ALL_ALARMS:
            self._alarms.restart_sequence()
        if self._link_error:
            self._set_link_error(False)
            self._trouble = None
            if self._omcc.keeper is None:
                self._audit_now()
        elif request.action == MessageType.MIB_RESET:
            self._keep()

    def _unanswered(self, what: str) -> None:
        self._set_link_error(True)
        self._trouble = f"{LINK_ERROR}: {what}"
        self._lose_touch(self._trouble)
        self._link.repair(self._onu)
        self._timer.start(from_seconds(self._settings.recovery_interval_s))

    def _lose_touch(self, reason: str) -> None:
        self.synced = self._greeted = self._omcc.extended = False
        self._omcc.abort(reason)

    def _set_link_error(self, raised: bool) -> None:
        if raised != self._link_error:
            self._link_error = raised
            self._onu.log.emit("alarm", name=LINK_ERROR, raised=raised)


def _verbatim(data: bytes, channel: Omcc) -> Steps[Message | None]:
    try:
        request = parse(data)
    except WireError:
        request = None
    if request and channel.just_used(request.tid):
        yield requests.get(Me.ONU_DATA, 0, "mib_data_sync")
    return (yield Verbatim(data, request if request and request.ack_request and not request.ack else None))
