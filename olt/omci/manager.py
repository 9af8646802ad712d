"""The OLT's OMCI manager for one ONU: keeps its copy of the MIB, its alarms and its services in step."""

from collections.abc import Callable
from typing import Literal, NamedTuple, TypeVar

from ...protocol.alarms import Alarm
from ...protocol.errors import ActionError, WireError
from ...protocol.json_types import JsonObject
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
from .alarms import ReportedAlarms
from .identity import check_identity
from .mib_copy import MibCopy
from .omcc import Job, Omcc, OmciError, Steps, Verbatim
from .optics import OpticalReadings, measure_optics
from .power_saving import configure_power_saving
from .provisioner import Provisioner
from .service import Service, ServiceInstance
from .settings import OmciSettings
from .upgrade import Upgrade, upgrade

LINK_ERROR = Alarm.OMCC_LINK_ERROR.value
_MIB_RESET = requests.request(MessageType.MIB_RESET)
_MAX_ALARM_AUDITS_IN_A_ROW = 3

_Result = TypeVar("_Result")
_ResetCause = Literal["new", "asked", "interrupted", "factory-mib", "data-sync", "reset-by-request"]
"""Why the MIB is rebuilt, as the `mib_uploaded` event gives it."""


class OmciLink(NamedTuple):
    """What a port does for its OMCI managers."""

    send: Callable[[OnuContext, bytes], object]
    """Sends a message that is given without its MIC."""
    repair: OnuCallback
    """The ONU has stopped answering."""
    deactivate: Deactivate
    authenticate: Callable[[OnuContext], Steps[None]] | None = None
    """Returns the exchange for an ONU that is `unproven`."""


class OmciManager:
    """One ONU's manager. Whatever happens only marks work as due, and one job, `_housekeeping`, does it in order."""

    __slots__ = (
        "_alarm_audit_due",
        "_alarms",
        "_audit_due",
        "_audit_timer",
        "_bearers",
        "_has_returned",
        "_identity_checked",
        "_link",
        "_link_error",
        "_mib_copy",
        "_omcc",
        "_onu",
        "_provisioner",
        "_reset_cause",
        "_resumed",
        "_settings",
        "_switch",
        "_test_result",
        "_upgrade",
        "_version_checked",
        "omcc_version",
        "synced",
        "up",
        "uploads",
        "why",
    )

    def __init__(
        self, onu: OnuContext, settings: OmciSettings, link: OmciLink, bearers: Bearers, switch: Switch
    ) -> None:
        self._onu = onu
        self._settings = settings
        self._link = link
        self._bearers = bearers
        self._switch = switch
        self._omcc = Omcc(onu, settings, link.send, self._handle_answer, self._handle_silence)
        self._mib_copy = MibCopy()
        self._alarms = ReportedAlarms(onu.log)
        self._provisioner: Provisioner | None = None
        self._upgrade: Job[JsonObject] | None = None
        self._audit_timer = onu.scheduler.timer(self._audit_now)

        # How it stands
        self.up = False
        self.synced = False
        self.why: str | None = None
        """What keeps the MIB from being synchronised, if that is OMCI's doing."""
        self.omcc_version: int | None = None
        self.uploads = 0
        self._test_result: Message | None = None
        self._link_error = False
        self._resumed = False
        """The ONU came back with its ONU-ID. It has not restarted, so a count of 0 need not mean a lost MIB."""

        # What is due
        self._audit_due = False
        self._alarm_audit_due = False
        self._version_checked = False
        self._identity_checked = False
        self._reset_cause: _ResetCause | None = "new"
        self._has_returned = False
        """Jobs that wait for a restart go on once it is synchronised."""

    @property
    def settled(self) -> bool:
        return self._omcc.idle or self.why is not None

    @property
    def housekeeping(self) -> bool:
        """Whether it is auditing, synchronising or provisioning."""
        return self._omcc.housekeeping is not None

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
        return [LINK_ERROR, *self._alarms.names] if self._link_error else self._alarms.names

    # From the port

    def link_up(self, resumed: bool = False) -> None:
        """Begin with an audit, since the OMCC has opened. `resumed` says that the ONU was not activated anew."""
        if self._omcc.suspended:
            self._alarm_audit_due = True
        else:
            self.link_down()
        self.up = True
        self._resumed = resumed
        self._has_returned = True
        self._omcc.resume()
        self._audit_now()

    def link_interrupted(self) -> None:
        """Hold the jobs of an ONU that has fallen silent. If it returns, it has kept its state, and they go on."""
        self.up = False
        self.synced = False
        self._omcc.suspended = True
        self._audit_timer.stop()

    def link_down(self) -> None:
        if not self.up and not self._omcc.suspended:
            return
        self.up = False
        self._abort("the ONU left service")
        self._audit_timer.stop()
        if self._link_error:
            self._set_link_error(False)
            self.why = None

    def forget_alarms(self) -> None:
        """Clear what the ONU has reported, since it is deleted and nothing else will."""
        self._alarms.replace([])

    def receive(self, data: bytes) -> None:
        try:
            message = parse(data)
        except WireError as error:
            self._onu.log.discard(error.layer, error.cause)
            return
        if message.ack:
            self._omcc.receive(message)
        elif message.action == MessageType.ALARM:
            self._handle_alarm(message)
        elif message.action == MessageType.ATTRIBUTE_VALUE_CHANGE:
            self._handle_value_change(message)
        elif message.action == MessageType.TEST_RESULT:
            self._test_result = message
        else:
            self._onu.log.discard("omci", "unexpected-request")

    def _handle_alarm(self, message: Message) -> None:
        bits, sequence = replies.alarm_state(message)
        in_sequence = self._alarms.update(message.class_id, message.instance, bits, sequence)
        if not in_sequence:
            self._alarm_audit_due = True
            if self.synced:
                self._start_housekeeping()

    def _handle_value_change(self, message: Message) -> None:
        self._mib_copy.apply_value_change(message)
        layout = find_class(message.class_id)
        keys = [attribute.key for attribute in layout.masked(read(Mask, message).mask)] if layout else []
        self._onu.log.emit("attribute_changed", class_id=message.class_id, instance=message.instance, keys=keys)

    # From the operator

    def start(self, steps: Steps[_Result], on_done: Callable[[Job[_Result]], None] | None = None) -> Job[_Result]:
        """Run an exchange once the housekeeping is done. The copy of the MIB follows what it changes."""
        self._require_omcc()
        return self._omcc.add(Job(steps, on_done))

    def send(self, data: bytes) -> Job[Message | None]:
        """Send any bytes, given without their MIC. The job's result is the answer, if they ask for one."""
        return self.start(_send_verbatim(data, self._omcc))

    def measure_optics(self) -> Job[OpticalReadings]:
        return self.start(measure_optics(self._mib_copy, lambda: self._test_result))

    def upgrade(self, order: Upgrade) -> Job[JsonObject]:
        if self._upgrade and not self._upgrade.done:
            raise ActionError("an upgrade of this ONU is under way")
        self._require_management()
        log = self._onu.log

        def report_failure(job: Job[JsonObject]) -> None:
            if job.error:
                log.emit("upgrade", stage="failed", cause=job.error)

        self._upgrade = self.start(upgrade(order, log, lambda: self._omcc.extended), report_failure)
        return self._upgrade

    def audit(self, resync: bool = False) -> None:
        """Check MIB data sync and the alarms now. With `resync`, reset and rebuild the MIB whatever the count."""
        self._require_omcc()
        self._require_management()
        if resync:
            self._reset_cause = "asked"
            self.synced = False
        self._alarm_audit_due = True
        self._audit_now()

    @property
    def services(self) -> list[JsonObject]:
        if self._provisioner is None:
            return []
        return [self._provisioner.status(instance) for instance in self._provisioner.instances]

    @property
    def instances(self) -> list[ServiceInstance]:
        return self._provisioner.instances if self._provisioner else []

    def service_status(self, instance: ServiceInstance) -> JsonObject:
        return self._get_provisioner().status(instance)

    def provision(self, service: Service) -> ServiceInstance:
        """Add a service. It outlives the ONU's restarts, and may be ordered before the ONU is in service."""
        self._require_management()
        instance = self._get_provisioner().add(service)
        if self.synced:
            self._start_housekeeping()
        return instance

    def deprovision(self, vlan: int | None = None, uni: int | None = None) -> list[ServiceInstance]:
        instances = self._get_provisioner().remove(vlan, uni)
        if self.synced:
            self._start_housekeeping()
        return instances

    def withdraw(self, instance: ServiceInstance) -> None:
        """Take a service that was given as an `OnuSide` out of the ONU."""
        instance.withdrawn = True
        if self.synced:
            self._start_housekeeping()

    def _get_provisioner(self) -> Provisioner:
        """It is made on first use, since most ONUs of a large network never get a service."""
        if self._provisioner is None:
            self._provisioner = Provisioner(self._onu, self._bearers, self._switch, self._mib_copy)
        return self._provisioner

    def _require_omcc(self) -> None:
        if not self.up:
            raise ActionError("the ONU has no OMCC: it is not in service")

    def _require_management(self) -> None:
        if not self._settings.enabled:
            raise ActionError("this OLT's OMCI management is turned off")

    # Housekeeping

    def _audit_now(self) -> None:
        self._audit_due = True
        if self._alarms.standing:  # if the notification that cleared one was lost, no later one need show the gap
            self._alarm_audit_due = True
        self._start_housekeeping()

    def _start_housekeeping(self) -> None:
        if self.up and self._settings.enabled and not self.housekeeping:
            self._omcc.start_housekeeping(Job(self._housekeeping(), self._handle_housekeeping_done))

    def _housekeeping(self) -> Steps[None]:
        alarm_audits = 0
        while True:
            if self._audit_due:
                self._audit_due = False
                yield from self._check_data_sync()
            elif not self._identity_checked:
                yield from check_identity(self._settings)
                self._identity_checked = True
            elif self._reset_cause or not self._mib_copy.valid:
                yield from self._rebuild_mib()
            elif self._onu.unproven and self._link.authenticate:
                yield from self._link.authenticate(self._onu)
            elif self._provisioner and self._provisioner.has_work:
                # A service that is cut off half way leaves the MIB in doubt, even if the count agrees.
                self._reset_cause = "interrupted"
                yield from self._provisioner.work()
                if self._reset_cause == "interrupted":
                    self._reset_cause = None
            elif self._alarm_audit_due and alarm_audits < _MAX_ALARM_AUDITS_IN_A_ROW:
                alarm_audits += 1
                yield from self._audit_alarms()
            else:
                return

    def _check_data_sync(self) -> Steps[None]:
        count = yield from procedures.read_number(Me.ONU_DATA, 0, "mib_data_sync")
        if not self._reset_cause:
            may_have_restarted = not (self._version_checked or self._resumed)
            if count == 0 and (self._mib_copy.data_sync or may_have_restarted):
                self._reset_cause = "factory-mib"
            elif count != self._mib_copy.data_sync:
                self._reset_cause = "data-sync"
        if not self._version_checked:
            yield from self._check_version()
            self._version_checked = True
            self._alarm_audit_due = True

    def _check_version(self) -> Steps[None]:
        version = yield from procedures.read_number(Me.ONU2_G, 0, "omcc_version")
        self.omcc_version = version
        allowed = self._settings.omcc_versions
        if allowed is not None and version not in allowed:
            named = "an unknown OMCC version" if version is None else f"OMCC version 0x{version:02X}"
            raise OmciError(f"the OLT refuses {named}: it allows {', '.join(f'0x{each:02X}' for each in allowed)}")
        self.why = None
        self._omcc.extended = self._settings.extended and has_extended_messages(version or 0)

    def _rebuild_mib(self) -> Steps[None]:
        """Reset the MIB and upload it. If there is no cause for a reset, an operator's request has just made one."""
        self.synced = False
        cause = self._reset_cause or "reset-by-request"
        if self._reset_cause:
            yield from procedures.demand(_MIB_RESET)
        self._reset_cause = cause  # so that a broken upload begins with a reset again
        if self._provisioner:
            self._provisioner.handle_mib_reset()
        self._mib_copy.begin_upload()
        records = yield from procedures.upload()
        self._mib_copy.load(records)
        if self._settings.power_saving:
            yield from configure_power_saving(self._settings.power_saving)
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

    def _handle_housekeeping_done(self, job: Job[None]) -> None:
        if job.error is None:
            self.synced = self.up
            self.why = None
            if not self._settings.audit_interval_s:
                self._audit_timer.stop()
            elif not self._audit_timer.running:
                self._audit_timer.start(from_seconds(self._settings.audit_interval_s))
            if self._has_returned:
                self._has_returned = False
                self._omcc.resume_parked()
        elif self.up and not self._link_error:
            self.synced = False
            self.why = job.error
            self._audit_timer.start(from_seconds(self._settings.recovery_interval_s))
            if not self._version_checked:  # nothing but its version can have been refused
                self._link.deactivate(self._onu, job.error)
            elif not self._identity_checked and self._has_returned:  # an upgrade must end, so that another can mend it
                self._has_returned = False
                self._omcc.resume_parked()

    # From the OMCC

    def _handle_answer(self, request: Message, answer: Message) -> None:
        self._mib_copy.follow(request, answer)
        if request.action == MessageType.GET_ALL_ALARMS:
            self._alarms.restart_sequence()
        if self._link_error:
            self._set_link_error(False)
            self.why = None
            if not self.housekeeping:
                self._audit_now()
        elif request.action == MessageType.MIB_RESET:
            self._start_housekeeping()

    def _handle_silence(self, what: str) -> None:
        self._set_link_error(True)
        self.why = f"{LINK_ERROR}: {what}"
        self._abort(self.why)
        self._link.repair(self._onu)
        self._audit_timer.start(from_seconds(self._settings.recovery_interval_s))

    def _abort(self, reason: str) -> None:
        self.synced = False
        self._version_checked = False
        self._identity_checked = False
        self._omcc.extended = False
        self._omcc.abort(reason)

    def _set_link_error(self, raised: bool) -> None:
        if raised != self._link_error:
            self._link_error = raised
            self._onu.log.emit("alarm", name=LINK_ERROR, raised=raised)


def _send_verbatim(data: bytes, omcc: Omcc) -> Steps[Message | None]:
    try:
        request = parse(data)
    except WireError:
        return (yield Verbatim(data, None))
    if omcc.just_used(request.tid):  # a request in between keeps the ONU from taking this one for a repeat
        yield requests.get(Me.ONU_DATA, 0, "mib_data_sync")
    expects_answer = request.ack_request and not request.ack
    return (yield Verbatim(data, request if expects_answer else None))
