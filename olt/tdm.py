"""A port whose ONUs share each channel in time. `gtc`, `xgtc` and `twdm` give it the messages of their standards."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

from ..protocol import pmd
from ..protocol.codec.records import Record
from ..protocol.link.light import Reception
from ..protocol.sim.clock import FRAME, MILLISECOND, NEVER, SECOND, to_seconds
from ..protocol.sim.events import EventEmitter
from ..protocol.tc.framing import Fragment, Framing, Grant, UpBurst
from ..protocol.tc.ploam import Direction
from .bursts import Bursts
from .dialogue import Request
from .discovery import Discovery
from .downstream import Outgoing
from .interfaces import TrafficDescriptor
from .line import TUNING, OnuState
from .losses import Losses
from .newcomers import Newcomers
from .port import Port
from .ranging import Ranging
from .rogue import RogueHunt
from .settings import BurstProfile, PortSettings, Upstream
from .signalling import Signalling
from .tconts import Tconts
from .tdm_line import TdmLine
from .termination import Termination
from .timetable import Expected

if TYPE_CHECKING:
    from .olt import Olt

_BASELINE_OMCI_BYTES = 48


class TdmPort(Port[TdmLine]):
    copies: ClassVar[int] = 1
    """Of a downstream message that nobody answers."""
    corrections_before_tiw: ClassVar[int]
    no_ploam_alarm: ClassVar[str]
    no_answer_alarm: ClassVar[str]
    unassigned_alloc_id: ClassVar[int]
    delay_unit_ticks: int

    def __init__(self, olt: "Olt", index: int, settings: PortSettings) -> None:
        super().__init__(olt, index, settings)
        self.broadcast_id = self.ploams.broadcast_onu_id
        self.terminations = self.make_terminations()
        framing = self.terminations[0].framing
        self.max_onu_id = framing.max_onu_id
        self.alloc_ids = range(framing.first_alloc_id, framing.max_alloc_id + (self.unassigned_alloc_id < 256))
        self.gem_port_ids = range(framing.first_alloc_id, framing.max_port_id + 1)
        self._answer_bytes = framing.gem_bytes(_BASELINE_OMCI_BYTES)
        self.profile_version = 0
        self.bursts = Bursts(self)
        self.tconts = Tconts(self)
        self.newcomers = Newcomers(self)
        self.losses = Losses(self)
        self.signalling = Signalling(self)
        self.discovery = Discovery(self)
        self.ranging = Ranging(self)
        self.hunt = RogueHunt(self)

    # The messages of each standard

    @abstractmethod
    def make_framing(self) -> Framing: ...

    @abstractmethod
    def announce(self, termination: Termination) -> None:
        """Tells new ONUs how to send."""

    @abstractmethod
    def serial_grants(self, termination: Termination) -> list[Grant]: ...

    @abstractmethod
    def serial_of(self, body: Record) -> bytes | None:
        """None unless it is a Serial_Number_ONU."""

    @abstractmethod
    def assign_message(self, line: TdmLine) -> Record: ...

    @abstractmethod
    def deactivate_message(self) -> Record: ...

    @abstractmethod
    def serial_access_message(self, serial: bytes, enable: bool) -> Record: ...

    @abstractmethod
    def is_ranging_answer(self, line: TdmLine, body: Record) -> bool: ...

    @abstractmethod
    def finish_ranging(self, line: TdmLine, answer: Record) -> None:
        """Sends the equalization delay, and goes on to start the service."""

    @abstractmethod
    def correct_delay(self, line: TdmLine, step_bits: int) -> None: ...

    @abstractmethod
    def assign_alloc_id(self, line: TdmLine, alloc_id: int, held: bool, then: Callable[[], None] | None) -> None: ...

    @abstractmethod
    def exchange_key(self, line: TdmLine) -> None: ...

    @abstractmethod
    def encrypt(self, fragments: list[Fragment]) -> list[Fragment]: ...

    @abstractmethod
    def on_message(self, termination: Termination, line: TdmLine, body: Record, expected: Expected | None) -> None:
        """An intact message that settled no request."""

    @abstractmethod
    def note_indications(self, line: TdmLine, burst: UpBurst) -> None: ...

    @abstractmethod
    def fell_silent(self, line: TdmLine, light_seen: bool) -> None: ...

    @abstractmethod
    def profiles_changed(self) -> None: ...

    def make_terminations(self) -> list[Termination]:
        return [Termination(self, 0, self.make_framing(), (self.index + 1) << 4)]

    def ranging_fec(self, profile: BurstProfile) -> bool:
        return profile.fec

    def level(self, line: TdmLine) -> bool:
        """Orders another launch power if `line.rx_dbm` calls for one, and says whether it did."""
        return False

    def signal_failed(self, line: TdmLine) -> None:
        """The error ratio has passed the signal-fail threshold."""

    def unknown_message(self, line: TdmLine) -> None:
        """An intact message has a type that the standard lacks."""

    # The port as a whole

    def new_line(self, serial: bytes) -> TdmLine:
        return TdmLine(self, serial)

    def termination(self, channel: int) -> Termination:
        return self.terminations[max(0, channel - 1)]

    def set_enabled(self, enabled: bool) -> None:
        if enabled == self.enabled:
            return
        self.enabled = enabled
        self.log.emit("port", enabled=enabled)
        for termination in self.terminations:
            termination.set_lit(enabled and not termination.outage)
        if enabled:
            self.discovery.hurry()
            self.plan_supervision()
            return
        self.discovery.stop()
        self.supervision.stop()
        for line in self.lines.values():
            if line.phase is not OnuState.DISABLED:
                self.release(line, "is on a port that is turned off")
                self.losses.remind(line, 200 * MILLISECOND)

    def set_outage(self, termination: Termination, outage: str | None) -> None:
        termination.outage = outage
        termination.set_lit(self.enabled and not outage)
        termination.log.alarm("TF", outage == "failed", **termination.place)
        for line in termination.serving:
            termination.wish(line)
        self.discovery.hurry()

    def look_for_onus(self) -> None:
        self.discovery.hurry()

    def forgive(self) -> None:
        """The ONUs that were thrown off were not to blame."""
        for line in self.lines.values():
            line.retry_at = 0
        self.discovery.hurry()

    def receive(self, reception: Reception) -> None:
        self.termination(reception.channel).receive(reception)

    def handle_poll_request(self, onu_id: int) -> None:
        line = self.by_id.get(onu_id)
        if line is None:
            return
        if line.phase is OnuState.SERVING:
            line.termination.wish(line).survey = True
        elif line.phase in (OnuState.SILENT, OnuState.TUNING):
            self.recall(line)

    def supervise(self) -> None:
        now = self.scheduler.now
        for termination in self.terminations:
            for line in termination.serving:
                termination.wish(line).survey = True
                if line.key_due <= now:
                    self.renew_key(line)
        self.plan_supervision()

    def channel_logs(self) -> list[EventEmitter]:
        return [termination.log for termination in self.terminations]

    def describe(self) -> dict[str, Any]:
        discovery_ticks = sum(termination.discovery_ticks for termination in self.terminations)
        return super().describe() | {"discovery_upstream_s": to_seconds(discovery_ticks)}

    # Activation

    def delimits(self, reception: Reception, upstream: Upstream, grant: Grant) -> bool:
        wanted, found = upstream.profiles[grant.profile].delimiter, reception.delimiter
        return (found == wanted and bool(wanted)) or (
            len(found) == len(wanted) > 0
            and (int.from_bytes(found) ^ int.from_bytes(wanted)).bit_count() <= pmd.delimiter_tolerance(8 * len(wanted))
        )

    def upstream_at(self, ticks_per_bit: int) -> Upstream | None:
        return next((one for one in self.settings.upstreams if one.optics.up.ticks_per_bit == ticks_per_bit), None)

    def activate(self, serial: bytes, onu_id: int) -> TdmLine:
        """An ONU that was heard lately gets its ONU-ID at once, without having to win another discovery."""
        line = super().activate(serial, onu_id)
        if line.last_answer:
            (heard_at, termination, body), line.last_answer = line.last_answer, None
            fresh = self.scheduler.now - heard_at < 2 * self.settings.discover_every
            if fresh and line.phase is OnuState.WAITING and termination.lit and not self.settings.wavelengths:
                self.bring_in(termination, line, body)
        return line

    def bring_in(self, termination: Termination, line: TdmLine, body: Record) -> bool:
        if not self.is_admitted(line):
            return False
        line.log.emit("discovered", admitted=True)
        line.phase = OnuState.RANGING
        line.timer.stop()
        line.seq = 0
        self.move(line, termination)
        self.broadcast(termination, self.assign_message(line), line, partial(self.ranging.begin, line), line.epoch)
        return True

    def move(self, line: TdmLine, termination: Termination) -> None:
        """Makes this the ONU's channel. The rates of T-CONTs come along as far as there is room for them."""
        source, line.termination, line.channel = line.termination, termination, termination.channel or None
        if "LOS" in source.log.alarms and all(other.termination is not source for other in self.by_id.values()):
            source.log.alarm("LOS", False, **source.place)  # nobody is missed there any more
        if line in source.serving:
            del source.serving[line]
            termination.serving[line] = None
        for alloc_id, contract in line.tconts.items():
            source.dba.remove(alloc_id)
            spare = TrafficDescriptor(max_mbps=max(contract.max_mbps, contract.fixed_mbps + contract.assured_mbps))
            if not self.tconts.try_contract(line, alloc_id, contract):
                self.tconts.try_contract(line, alloc_id, spare)
                line.log.emit("guarantee_lost", alloc_id=alloc_id, **termination.place)

    def ranged(self, line: TdmLine) -> None:
        super().ranged(line)
        line.termination.serving[line] = None
        line.termination.log.alarm("LOS", False, **line.termination.place)
        line.timer.stop()
        line.misses = line.bad_ploams = line.drift_corrections = line.steady_from = 0
        line.counters.pop("heard_in_service", None)
        line.log.alarm("duplicate serial", False)
        line.profile, line.profile_version, line.elsewhere = self.choose_profile(line), self.profile_version, None

    def start_service(self, line: TdmLine) -> None:
        """The OMCC is ready."""
        self.set_omcc(line, True)
        if line.phase is OnuState.SERVING:
            self.renew_key(line)
            for alloc_id in line.tconts:
                if alloc_id not in line.granted_alloc_ids:
                    self.tconts.give(line, alloc_id)

    def renew_key(self, line: TdmLine) -> None:
        every = self.settings.rekey_every
        line.key_due = self.scheduler.now + every if every and self.settings.encryption else NEVER
        if self.settings.encryption:
            self.exchange_key(line)

    # Signal quality

    def choose_profile(self, line: TdmLine) -> int:
        upstream, known = line.upstream, self.known.get(line.serial)
        if known and known.burst_profile is not None and known.burst_profile < len(upstream.profiles):
            return known.burst_profile
        link, rx_dbm = upstream.optics.up, line.rx_dbm or 0.0
        margin_db = self.settings.fec_margin_db
        weak = rx_dbm < link.sensitivity_dbm + margin_db or rx_dbm > link.overload_dbm - margin_db / 4
        return upstream.weak_profile if weak else upstream.strong_profile

    def review_level(self, line: TdmLine) -> None:
        """The ONU's bursts arrive otherwise than before."""
        line.profile = self.choose_profile(line)
        if self.level(line):
            return
        ratio = line.error_ratio
        if ratio and line.upstream.profiles[line.profile].fec:
            ratio = line.upstream.optics.up.fec.residual_ber(ratio)
        self.judge_errors(line, ratio)
        if "SFi" in line.log.alarms:
            self.signal_failed(line)

    def await_effect(self, line: TdmLine) -> Callable[[], None]:
        """Ignores the ONU's timing and power until the returned function says that an order has gone out."""
        line.steady_from = NEVER

        def look_again() -> None:
            line.steady_from, line.error_ratio = self.scheduler.now, -1.0
            line.termination.wish(line)

        return look_again

    # Loss and return

    def recall_interval(self, line: TdmLine) -> int:
        return 25 * MILLISECOND

    def recall(self, line: TdmLine) -> None:
        self.losses.probe(line.termination, line)

    @abstractmethod
    def restart_service(self, line: TdmLine) -> None:
        """Takes up again whatever a short loss cut off."""

    def release(self, line: TdmLine, why: str) -> None:
        line.termination.serving.pop(line, None)
        line.epoch += 1
        line.expected.clear()
        line.data_keys.clear()
        line.keys = line.omci_port = line.elsewhere = line.leveller = line.parity = line.dither = line.protection = None
        line.granted_alloc_ids, line.encrypted_ports, line.key_index, line.attenuation = (), frozenset(), 0, 0
        super().release(line, why)
        for name in ("DOWi", "TIWi", "RDIi", "LCDGi"):
            line.log.alarm(name, False)

    def send_deactivate(self, line: TdmLine) -> None:
        self.losses.remind(line, SECOND // 2)
        self.losses.send_deactivate(line)

    def deactivate_all(self) -> None:
        for termination in self.terminations:
            self.scheduler.after(3 * FRAME, partial(self.broadcast, termination, self.deactivate_message()))

    def send_serial_access(self, line: TdmLine, enable: bool) -> None:
        for termination in self.terminations:
            check = None if enable or termination is not line.termination else partial(self.losses.check_stopped, line)
            self.broadcast(termination, self.serial_access_message(line.serial, enable), line, check)

    # PLOAM

    def send_any(self, line: TdmLine | None, body: Record) -> None:
        if line:
            self.tell(line, body, copies=1)
        for termination in () if line else self.terminations:
            termination.send(Outgoing(self.broadcast_id, body))

    def broadcast(
        self,
        termination: Termination,
        body: Record,
        about: TdmLine | None = None,
        then: Callable[[], object] | None = None,
        epoch: int | None = None,
    ) -> None:
        termination.send(Outgoing(self.broadcast_id, body, about, self.copies, _after_last(then), epoch))

    def tell(self, line: TdmLine, body: Record, then: Callable[[], object] | None = None, copies: int = 0) -> None:
        if line.onu_id is not None:
            line.termination.send(
                Outgoing(line.onu_id, body, line, copies or self.copies, _after_last(then), line.epoch)
            )

    def ask(self, line: TdmLine, request: Request) -> None:
        self.signalling.ask(line, request)

    def inject_ploam(self, direction: Direction, line: TdmLine | None, data: bytes) -> None:
        if direction == "up":
            if line:
                self.signalling.accept(line.termination, line, data, None)
        elif len(data) == self.ploams.size:
            for termination in [line.termination] if line and line.phase is not OnuState.ABSENT else self.terminations:
                termination.send(Outgoing(self.ploams.address(data), data, line))

    # OMCI, frames and T-CONTs

    def queue_omci(self, line: TdmLine, sealed: bytes) -> None:
        if line.omci_port is None:
            return
        if line.phase is TUNING:
            self.hold(line, line.omci_port, sealed)
            return
        termination = line.termination
        termination.send_sdu(line, line.omci_port, sealed, True)
        if len(sealed) > 2 and sealed[2] & 0x40:  # it asks for an answer
            termination.wish(line).omci_bytes += self._answer_bytes

    def queue_sdu(self, line: TdmLine, port_id: int, sdu: bytes) -> None:
        if line.phase is TUNING:
            self.hold(line, port_id, sdu)
        else:
            line.termination.send_sdu(line, port_id, sdu, False)

    def signal_tcont(self, line: TdmLine, alloc_id: int, contract: TrafficDescriptor | None) -> None:
        self.tconts.signal(line, alloc_id, contract)

    def set_burst_profiles(self, upstreams: Sequence[Upstream]) -> None:
        self.settings = replace(self.settings, upstreams=tuple(upstreams))
        self.profile_version = (self.profile_version + 1) % 16
        for line in self.lines.values():
            line.upstream = self.upstream_at(line.ticks_per_bit) or line.upstream
        for termination in self.terminations:
            termination.shapes.clear()
        self.discovery.hurry()
        self.profiles_changed()


def _after_last(then: Callable[[], object] | None) -> Callable[[bytes, bool], object] | None:
    return (lambda _, last: last and then()) if then else None
