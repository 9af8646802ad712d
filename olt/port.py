"""What every PON port does for its ONUs, whatever its standard: admission, life cycle, OMCI and GEM ports."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from hmac import compare_digest
from typing import TYPE_CHECKING, Any, Generic, Literal, Protocol, TypeVar

from ..protocol.codec.records import Record
from ..protocol.errors import ActionError, WireError
from ..protocol.ethernet import with_fcs, without_fcs
from ..protocol.link.light import Reception
from ..protocol.omci.message import name_of
from ..protocol.ploam_sets import ploam_set
from ..protocol.serials import format_serial
from ..protocol.sim.clock import SECOND, next_frame
from ..protocol.sim.events import EventEmitter
from ..protocol.tc.ploam import Direction, Ploam
from ..protocol.xgtc.security import DEFAULT_KEY, omci_mic
from .interfaces import TrafficDescriptor
from .line import OnuContext, OnuState
from .omci.service import MULTICAST_GEM_PORT
from .settings import Credential, PortSettings

if TYPE_CHECKING:
    from .olt import Olt

Layer = Literal["ploam", "omci"]
AnyLine = TypeVar("AnyLine", bound=OnuContext)

HOLD_OFF = SECOND
"""How long an ONU that was thrown off is left before it is tried again."""
_WITHIN_TO6 = 4 * SECOND
"""A tunable ONU starts again after 10 s without a grant."""
_FIRST_FREE_ID = 1024
_MAX_LINES = 4096
_MAX_HELD = 1024
_MAX_BAD_OMCI = 5
_CLEARED_BY_RANGING = ("LOSi", "LOFi", "LOBi", "DGi", "SUFi", "LOAi", "LOAMi", "LOPCi", "LOOCi", "LOKi", "DFi")


class Tap(Protocol):
    """Sits between a port and the fibre, for faults and fuzzing. `line` is None for a broadcast or a newcomer."""

    def __call__(
        self, port: "Port", layer: Layer, direction: Direction, line: OnuContext | None, data: bytes
    ) -> Iterable[bytes]:
        """What passes in place of `data`, which has its CRC or MIC. `Port.inject` delivers a message later."""
        ...


class Port(ABC, Generic[AnyLine]):
    max_onu_id: int
    alloc_ids: range
    gem_port_ids: range

    def __init__(self, olt: "Olt", index: int, settings: PortSettings) -> None:
        self.olt = olt
        self.index = index
        self.settings = settings
        self.standard = settings.standard
        self.ploams = ploam_set(settings.standard)
        self.scheduler = olt.scheduler
        self.log = olt.log.about(index)
        self.enabled = False
        self.lines: dict[bytes, AnyLine] = {}
        self.by_id: dict[int, AnyLine] = {}
        self.alloc_owners: dict[int, AnyLine] = {}
        self.gem_owners: dict[int, AnyLine] = {}
        self.known = dict(settings.known)
        self.supervision = self.scheduler.timer(self.supervise)
        self.tap: Tap | None = None
        self._credentials: dict[bytes | None, list[bytes | None]] = {}
        for credential in settings.admission.admitted:
            self._list(credential)

    # What each kind of port does in its own way

    @abstractmethod
    def new_line(self, serial: bytes) -> AnyLine: ...

    @abstractmethod
    def set_enabled(self, enabled: bool) -> None:
        """Turns the port's lasers on or off."""

    @abstractmethod
    def receive(self, reception: Reception) -> None: ...

    @abstractmethod
    def handle_poll_request(self, onu_id: int) -> None: ...

    @abstractmethod
    def look_for_onus(self) -> None:
        """There is reason to think that an ONU waits to be discovered."""

    @abstractmethod
    def send_deactivate(self, line: AnyLine) -> None: ...

    @abstractmethod
    def deactivate_all(self) -> None:
        """After a reboot, ONUs may still hold what the OLT has forgotten."""

    @abstractmethod
    def send_serial_access(self, line: AnyLine, enable: bool) -> None: ...

    @abstractmethod
    def queue_omci(self, line: AnyLine, sealed: bytes) -> None: ...

    @abstractmethod
    def queue_sdu(self, line: AnyLine, port_id: int, sdu: bytes) -> None: ...

    @abstractmethod
    def send_any(self, line: AnyLine | None, body: Record) -> None:
        """One PLOAM message, to an ONU or to all, that the OLT does nothing more about."""

    @abstractmethod
    def inject_ploam(self, direction: Direction, line: AnyLine | None, data: bytes) -> None: ...

    @abstractmethod
    def signal_tcont(self, line: AnyLine, alloc_id: int, contract: TrafficDescriptor | None) -> None:
        """Raises `ActionError`, changing nothing, if the contract does not fit. None removes the T-CONT."""

    @abstractmethod
    def signal_gem_port(self, line: AnyLine, port_id: int, encrypted: bool) -> None: ...

    @abstractmethod
    def channel_logs(self) -> Iterable[EventEmitter]: ...

    @abstractmethod
    def supervise(self) -> None:
        """Polls every ONU in service."""

    def plan_supervision(self) -> None:
        every, wavelengths = self.settings.supervise_every, self.settings.wavelengths
        if wavelengths:  # each poll also shows whether the laser has moved
            every = min(every, _WITHIN_TO6, wavelengths.lock_every if wavelengths.locking else every)
        # Ports take turns, so that at real pace their work does not fall into one instant.
        turn = next_frame(every * self.index // len(self.olt.ports))
        self.supervision.start_at(((self.scheduler.now - turn) // every + 1) * every + turn)

    def judge_errors(self, line: AnyLine, error_ratio: float) -> None:
        """Each alarm clears at a tenth of its threshold."""
        settings = self.settings
        for name, exponent in ("SDi", settings.signal_degrade_exponent), ("SFi", settings.signal_fail_exponent):
            line.log.alarm(name, error_ratio >= 10.0 ** -(exponent + (name in line.log.alarms)))

    # Checks

    def ploam_key(self, line: AnyLine | None, data: bytes, direction: Direction) -> bytes | None:
        return line.keys.ploam_ik if line and line.keys and not self.ploams.uses_default_key(data, direction) else None

    def seal_ploam(self, line: AnyLine | None, message: Ploam) -> bytes:
        data = self.ploams.encode(message, "down")
        key = self.ploam_key(line, data, "down")
        return self.ploams.add_mic(data[: -self.ploams.mic_bytes], "down", key) if key else data

    def add_omci_mic(self, line: AnyLine, message: bytes, direction: Direction) -> bytes:
        return message + omci_mic(line.keys.omci_ik if line.keys else DEFAULT_KEY, direction, message)

    # Admission

    def line(self, serial: bytes) -> AnyLine:
        if serial not in self.lines:
            if len(self.lines) >= _MAX_LINES:  # forged serial numbers must not use up the memory
                stranger = next((line for line in self.lines.values() if line.onu_id is None), None)
                self.forget((stranger or next(iter(self.lines.values()))).serial)
            self.lines[serial] = self.new_line(serial)
        return self.lines[serial]

    def admit(self, credential: Credential) -> None:
        self._list(credential)
        for line in self.lines.values():
            if credential.serial in (None, line.serial):
                line.retry_at = 0
                if line.phase is OnuState.SERVING and not line.authenticated:
                    self.deactivate(line, "is being admitted afresh", hold_off=0)
        self.look_for_onus()

    def _list(self, credential: Credential) -> None:
        self._credentials.setdefault(credential.serial, []).append(credential.secret)

    def activate(self, serial: bytes, onu_id: int) -> AnyLine:
        """For a client that decides on activation. The pair is kept until `forget`, through any loss of the ONU."""
        holder, line = self.by_id.get(onu_id), self.lines.get(serial)
        if not 0 <= onu_id <= self.max_onu_id:
            raise ActionError(
                f"ONU-ID {onu_id} is not valid on a {self.standard} port; allowed: 0 to {self.max_onu_id}"
            )
        if holder and holder is not line:
            raise ActionError(f"ONU-ID {onu_id} on port {self.index} belongs to {holder.name}")
        if line and line.onu_id not in (None, onu_id):
            raise ActionError(f"{line.name} already has ONU-ID {line.onu_id}")
        line = self.by_id[onu_id] = self.line(serial)
        line.onu_id = onu_id
        self.look_for_onus()
        return line

    def forget(self, serial: bytes) -> None:
        """Deactivates an ONU and frees all that it had. If it is still there, it is discovered again."""
        line = self.lines.get(serial)
        if line is None:
            return
        self.deactivate(line, "was deleted", hold_off=0)
        line.timer.stop()
        for name in line.log.alarms:
            line.log.alarm(name, False)
        self.olt.switch.remove_flows_of(line)
        for alloc_id in list(line.tconts):
            self.remove_tcont(line, alloc_id)
        for port_id in list(line.gem_ports):
            self.remove_gem_port(line, port_id)
        if line.onu_id is not None:
            del self.by_id[line.onu_id]
        del self.lines[serial]

    def is_admitted(self, line: AnyLine) -> bool:
        """Whether an ONU that has answered discovery may be activated now. If so, it has an ONU-ID."""
        if line.phase is OnuState.DISABLED:
            self.send_serial_access(line, enable=False)  # it was away when it was told
            return False
        if self.scheduler.now < line.retry_at:
            return False
        refusal = self._refusal(line)
        if refusal is None and line.onu_id is None:
            refusal = self._give_onu_id(line)
        if refusal:
            if line.phase is not OnuState.WAITING:
                line.log.emit("discovered", admitted=False)
            line.phase, line.why = OnuState.WAITING, refusal
            if self.olt.client and not self.olt.decides_activation:
                self.olt.client.discovered(self.index, line.serial)
        return refusal is None

    def _refusal(self, line: AnyLine) -> str | None:
        if not self.olt.decides_activation:
            return "waits for the management software to activate it" if line.onu_id is None else None
        if self.settings.admission.by == "serial" and not {line.serial, None} & self._credentials.keys():
            return "has a serial number that the OLT does not admit"
        return None

    def _give_onu_id(self, line: AnyLine) -> str | None:
        onu_id = len(self.by_id) + 1
        if onu_id in self.by_id or onu_id > self.max_onu_id:
            onu_id = next((free for free in (*range(1, self.max_onu_id + 1), 0) if free not in self.by_id), None)
        if onu_id is None:
            gone = next((other for other in self.by_id.values() if other.phase is OnuState.ABSENT), None)
            if gone is None or gone.onu_id is None:
                return f"gets no ONU-ID, since all {self.max_onu_id + 1} are in use"
            onu_id, gone.onu_id = gone.onu_id, None
            gone.timer.stop()
        line.onu_id, self.by_id[onu_id] = onu_id, line
        return None

    def authenticate(self, line: AnyLine, secret: bytes) -> bool:
        """Whether the ONU may stay, if only to be left ranged."""
        admission = self.settings.admission
        listed = [*self._credentials.get(line.serial, ()), *self._credentials.get(None, ())]
        line.authenticated = (
            admission.by in ("open", "serial")
            or not self.olt.decides_activation
            or any(known is None or compare_digest(known, secret) for known in listed)
        )
        line.log.alarm("authentication failed", not line.authenticated)
        if not line.authenticated:
            what = "password" if admission.by == "password" else "registration ID"
            line.why = f"sent a {what} that the OLT does not accept"
            if not admission.leave_ranged:
                self.deactivate(line, line.why)
        return line.authenticated or admission.leave_ranged

    # Life cycle

    def ranged(self, line: AnyLine) -> None:
        line.phase = OnuState.SERVING
        line.activations += 1
        for name in line.log.alarms:
            if name in _CLEARED_BY_RANGING:
                line.log.alarm(name, False)

    def set_omcc(self, line: AnyLine, up: bool) -> None:
        if up == line.omcc_up:
            return
        line.omcc_up = up
        line.counters.pop("bad_omci_in_a_row", None)
        if up:
            line.why = None
        line.log.emit("in_service" if up else "out_of_service", onu_id=line.onu_id)
        if line.manager:
            line.manager.link_up(line.opened_in == line.activations) if up else line.manager.link_down()
        if up:
            line.opened_in = line.activations
        if self.olt.client:
            self.olt.client.line_changed(line)

    def repair_omcc(self, line: AnyLine) -> None:
        """Where PLOAM sets the OMCC up, the ONU may have lost what it was told."""

    def release(self, line: AnyLine, why: str) -> None:
        """Gives an ONU up. It keeps its ONU-ID, T-CONTs and GEM ports for its return."""
        line.phase, line.why = OnuState.ABSENT, why
        line.authenticated = False
        line.eqd_bits = line.distance_km = None
        line.requests.clear()
        line.held.clear()
        line.reassembler.clear()
        line.timer.stop()
        self.set_omcc(line, False)

    def deactivate(self, line: AnyLine, why: str, hold_off: int = HOLD_OFF) -> None:
        if line.phase in (OnuState.ABSENT, OnuState.WAITING, OnuState.DISABLED):
            return
        line.log.emit("deactivated", reason=why)
        self.release(line, why)
        line.retry_at = self.scheduler.now + hold_off
        self.send_deactivate(line)
        self.look_for_onus()

    def disable(self, serial: bytes, why: str = "was disabled by the OLT (emergency stop)") -> None:
        line = self.line(serial)
        self.release(line, why)
        line.phase = OnuState.DISABLED
        line.log.emit("disabled", disabled=True)
        self.send_serial_access(line, enable=False)

    def enable(self, serial: bytes) -> None:
        line = self.line(serial)
        if line.phase is OnuState.DISABLED:
            line.phase, line.why, line.retry_at = OnuState.ABSENT, None, 0
            line.log.emit("disabled", disabled=False)
            line.log.alarm("DFi", False)
            self.send_deactivate(line)  # in case it never stopped
            line.log.alarm("TIA", False)
        self.send_serial_access(line, enable=True)
        self.look_for_onus()

    # OMCI and frames

    def tapped(self, layer: Layer, direction: Direction, line: AnyLine | None, data: bytes) -> Iterable[bytes]:
        return self.tap(self, layer, direction, line, data) if self.tap else (data,)

    def name_of(self, data: bytes, direction: Direction = "down") -> str:
        try:
            return self.ploams.decode(data, direction).body.wire_name
        except WireError:
            return "Unknown"

    def sender_of(self, data: bytes, direction: Direction) -> str | None:
        """The serial number that a PLOAM message holds, if any."""
        try:
            serial = getattr(self.ploams.decode(data, direction).body, "serial", None)
        except WireError:
            return None
        return format_serial(serial) if serial else None

    def inject(self, layer: Layer, direction: Direction, line: AnyLine | None, data: bytes) -> None:
        """Sends or receives any bytes as a whole message, past the tap."""
        if layer == "ploam":
            self.inject_ploam(direction, line, data)
        elif line and line.omcc_up:
            (self._transmit_omci if direction == "down" else self._accept_omci)(line, data)

    def send_omci(self, line: AnyLine, message: bytes) -> None:
        if line.omcc_up:
            for sealed in self.tapped("omci", "down", line, self.add_omci_mic(line, message, "down")):
                self._transmit_omci(line, sealed)

    def _transmit_omci(self, line: AnyLine, sealed: bytes) -> None:
        line.counters["omci_sent"] += 1
        line.log.emit("omci", direction="down", name=name_of(sealed), hex=sealed.hex())
        self.queue_omci(line, sealed)

    def receive_omci(self, line: AnyLine, data: bytes) -> None:
        for sealed in self.tapped("omci", "up", line, data):
            if line.omcc_up:
                self._accept_omci(line, sealed)

    def _accept_omci(self, line: AnyLine, sealed: bytes) -> None:
        message, counters = sealed[:-4], line.counters
        if len(message) < 10 or self.add_omci_mic(line, message, "up") != sealed:
            counters.update(("omci_check_errors", "bad_omci_in_a_row"))
            line.log.discard("omci", "bad-check")
            line.log.alarm("LOOCi", counters["bad_omci_in_a_row"] >= _MAX_BAD_OMCI)
            return
        counters["omci_received"] += 1
        if counters.pop("bad_omci_in_a_row", 0):
            line.log.alarm("LOOCi", False)
        if line.manager:
            line.manager.receive(message)
        elif self.olt.client:
            self.olt.client.omci(line, message)

    def send_frame(self, line: AnyLine, port_id: int, frame: bytes) -> None:
        if line.omcc_up and port_id in self.gem_port_ids:
            line.counters.update({"frames_down": 1, "bytes_down": len(frame)})
            self.queue_sdu(line, port_id, with_fcs(frame))

    def hold(self, line: AnyLine, port_id: int, sdu: bytes) -> None:
        if len(line.held) < _MAX_HELD:
            line.held.append((port_id, sdu))
        else:
            line.log.discard("ethernet", "queue-full")

    def receive_frame(self, line: AnyLine, port_id: int, sdu: bytes) -> None:
        if (frame := without_fcs(sdu)) is None:
            line.counters["fcs_errors"] += 1
            line.log.discard("ethernet", "bad-fcs")
        elif line.omcc_up:
            line.counters.update({"frames_up": 1, "bytes_up": len(frame)})
            self.olt.switch.from_pon(line, port_id, frame)

    # T-CONTs and GEM ports

    def free_alloc_id(self) -> int:
        return self._free("Alloc-ID", self.alloc_ids, self.alloc_owners)

    def free_gem_port(self) -> int:
        return self._free("GEM port", self.gem_port_ids, self.gem_owners)

    def _free(self, what: str, ids: range, owners: dict[int, AnyLine]) -> int:
        for start in (_FIRST_FREE_ID + len(owners), ids.start):
            for free in range(start, ids.stop):
                if free not in owners and free != MULTICAST_GEM_PORT:
                    return free
        raise ActionError(f"port {self.index} has no free {what}")

    def _claim(self, what: str, number: int, ids: range, owners: dict[int, AnyLine], line: AnyLine) -> None:
        if number not in ids:
            raise ActionError(f"{what} {number} is not valid on port {self.index}; allowed: {ids[0]} to {ids[-1]}")
        if owners.get(number, line) is not line:
            raise ActionError(f"{what} {number} on port {self.index} belongs to {owners[number].name}")

    def add_tcont(self, line: AnyLine, alloc_id: int, contract: TrafficDescriptor) -> None:
        self._claim("Alloc-ID", alloc_id, self.alloc_ids, self.alloc_owners, line)
        self.signal_tcont(line, alloc_id, contract)
        self.alloc_owners[alloc_id], line.tconts[alloc_id] = line, contract

    def remove_tcont(self, line: AnyLine, alloc_id: int) -> None:
        if line.tconts.pop(alloc_id, None) is not None:
            del self.alloc_owners[alloc_id]
            self.signal_tcont(line, alloc_id, None)

    def add_gem_port(self, line: AnyLine, port_id: int, encrypted: bool) -> None:
        self._claim("GEM port", port_id, self.gem_port_ids, self.gem_owners, line)
        encrypted = encrypted and self.settings.encryption
        before = line.gem_ports.get(port_id, False)
        self.gem_owners[port_id], line.gem_ports[port_id] = line, encrypted
        if encrypted != before:
            self.signal_gem_port(line, port_id, encrypted)

    def remove_gem_port(self, line: AnyLine, port_id: int) -> None:
        if port_id in line.gem_ports:
            del self.gem_owners[port_id]
            if line.gem_ports.pop(port_id):
                self.signal_gem_port(line, port_id, False)

    def describe(self) -> dict[str, Any]:
        """The port's state, as JSON."""
        return {
            "port": self.index,
            "standard": self.standard.value,
            "class": self.settings.optics.odn_class,
            "enabled": self.enabled,
            "alarms": list(dict.fromkeys(name for log in (self.log, *self.channel_logs()) for name in log.alarms)),
            "waiting_serials": self.waiting_serials(),
            "discovery_upstream_s": 0.0,
        }

    def waiting_serials(self) -> Sequence[str]:
        return [format_serial(line.serial) for line in self.lines.values() if line.phase is OnuState.WAITING]
