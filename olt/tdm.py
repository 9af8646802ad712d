"""A port whose ONUs share each channel in time. `gtc`, `xgtc` and `twdm` give it the messages of their standards."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

from ..protocol import pmd
from ..protocol.clock import FRAME, MILLISECOND, NEVER, SECOND, to_seconds
from ..protocol.errors import WireError
from ..protocol.framing import Fragment, Framing, Grant, UpBurst
from ..protocol.light import Reception
from ..protocol.ploam import Direction, Ploam
from ..protocol.wire import Record
from .borders import Contract
from .bursts import Bursts
from .dialogue import POLLS_PER_ATTEMPT, Request
from .discovery import Discovery
from .downstream import Outgoing
from .line import TUNING, Phase
from .port import Port
from .ranging import Ranging
from .rogue import RogueHunt
from .settings import BurstProfile, PortSettings, Upstream
from .tdm_line import TdmLine
from .termination import Termination
from .timetable import Expected, Window

if TYPE_CHECKING:
    from .olt import Olt

_MOST_BAD_PLOAMS = 3
_SLOWEST_REMINDER = 64 * SECOND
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
        self.supervise_every = settings.supervise_every
        self.bursts = Bursts(self)
        self.discovery = Discovery(self)
        self.ranging = Ranging(self)
        self.hunt = RogueHunt(self)
        self._supervision = self.timeline.timer(self._supervise)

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

    def ploam_key(self, line: TdmLine | None, data: bytes, direction: Direction) -> bytes | None:
        return None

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
            self._plan_supervision()
            return
        self.discovery.stop()
        self._supervision.stop()
        for line in self.lines.values():
            if line.phase is not Phase.DISABLED:
                self.release(line, "is on a port that is turned off")
                self._remind(line, 200 * MILLISECOND)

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

    def stir(self, onu_id: int) -> None:
        line = self.by_id.get(onu_id)
        if line is None:
            return
        if line.phase is Phase.SERVING:
            line.termination.wish(line).survey = True
        elif line.phase in (Phase.SILENT, Phase.TUNING):
            self.recall(line)

    def _plan_supervision(self) -> None:
        self._supervision.start_at((self.timeline.now // self.supervise_every + 1) * self.supervise_every)

    def _supervise(self) -> None:
        now = self.timeline.now
        for termination in self.terminations:
            for line in termination.serving:
                termination.wish(line).survey = True
                if line.key_due <= now:
                    self.renew_key(line)
        self._plan_supervision()

    def describe(self) -> dict[str, Any]:
        optics = self.settings.optics
        return {
            "port": self.index,
            "standard": self.standard.value,
            "class": optics.odn_class,
            "enabled": self.enabled,
            "alarms": list(dict.fromkeys(name for log in (self.log, *self._logs()) for name in log.alarms)),
            "waiting_serials": self.waiting_serials(),
            "discovery_upstream_s": to_seconds(sum(one.discovery_ticks for one in self.terminations)),
        }

    def _logs(self) -> list[Any]:
        return [termination.log for termination in self.terminations]

    # Activation

    def delimits(self, reception: Reception, upstream: Upstream, grant: Grant) -> bool:
        wanted, found = upstream.profiles[grant.profile].delimiter, reception.delimiter
        return (found == wanted and bool(wanted)) or (
            len(found) == len(wanted) > 0
            and (int.from_bytes(found) ^ int.from_bytes(wanted)).bit_count() <= pmd.delimiter_tolerance(8 * len(wanted))
        )

    def upstream_at(self, ticks_per_bit: int) -> Upstream | None:
        return next((one for one in self.settings.upstreams if one.optics.up.ticks_per_bit == ticks_per_bit), None)

    def read_window(self, termination: Termination, window: Window, reception: Reception) -> bytes | None:
        """The PLOAM message of a burst that came in a quiet window."""
        grant = next((grant for grant in window.grants if grant.ticks_per_bit == reception.ticks_per_bit), None)
        upstream = self.upstream_at(reception.ticks_per_bit)
        if reception.data is None or grant is None or upstream is None:
            return None
        try:
            if not self.delimits(reception, upstream, grant):
                raise WireError("burst", "bad-delimiter")
            return termination.framing.decode_burst(reception.data, grant).ploam
        except WireError as error:
            self.log.discard(error.layer, error.cause)
            return None

    def open_stranger(self, data: bytes, line: TdmLine | None = None) -> list[Ploam]:
        """A message of an ONU that has no keys yet."""
        opened = [self._open(None, one) for one in self.tapped("ploam", "up", line, data)]
        for cause in opened:
            if isinstance(cause, str):
                self.log.discard("ploam", cause)
        return [message for message in opened if not isinstance(message, str)]

    def heard_serial(self, termination: Termination, body: Record, reception: Reception) -> bool:
        """Whether that brought an ONU nearer to service."""
        serial, upstream = self.serial_of(body), self.upstream_at(reception.ticks_per_bit)
        if serial is None or upstream is None:
            self.log.discard("ploam", "unexpected-message")
            return False
        known = serial in self.lines
        line = self.line(serial)
        if line.phase is Phase.SERVING:
            self._heard_twin(line)
            return False
        if line.phase is Phase.RANGING:
            return False
        if line.phase in (Phase.SILENT, Phase.TUNING):
            self.release(line, "has started again")
        line.upstream, line.ticks_per_bit, line.rx_dbm = upstream, reception.ticks_per_bit, reception.power_dbm
        progress = self.bring_in(termination, line, body)
        if line.phase is Phase.WAITING and not self.olt.decides_activation:
            line.last_answer = self.timeline.now, termination, body
        return progress or not known

    def activate(self, serial: bytes, onu_id: int) -> TdmLine:
        """An ONU that was heard lately gets its ONU-ID at once, without having to win another discovery."""
        line = super().activate(serial, onu_id)
        if line.last_answer:
            (heard_at, termination, body), line.last_answer = line.last_answer, None
            fresh = self.timeline.now - heard_at < 2 * self.settings.discover_every
            if fresh and line.phase is Phase.WAITING and termination.lit and not self.settings.wavelengths:
                self.bring_in(termination, line, body)
        return line

    def _heard_twin(self, line: TdmLine) -> None:
        """Either the ONU has started again unnoticed, which a poll will show, or there are two."""
        if not line.misses and line.counters["heard_in_service"]:
            line.log.alarm("duplicate serial", True)
            line.after(3 * self.settings.discover_every, lambda line: line.log.alarm("duplicate serial", False))
        line.counters["heard_in_service"] += 1
        line.termination.wish(line)

    def bring_in(self, termination: Termination, line: TdmLine, body: Record) -> bool:
        if not self.is_admitted(line):
            return False
        line.log.emit("discovered", admitted=True)
        line.phase = Phase.RANGING
        line.timer.stop()
        line.seq = 0
        self.move(line, termination)
        self.broadcast(termination, self.assign_message(line), line, partial(self.ranging.begin, line), line.epoch)
        return True

    def move(self, line: TdmLine, termination: Termination) -> None:
        """Makes this the ONU's channel. The rates of T-CONTs come along as far as there is room for them."""
        source, line.termination, line.channel = line.termination, termination, termination.channel or None
        if line in source.serving:
            del source.serving[line]
            termination.serving[line] = None
        for alloc_id, contract in line.tconts.items():
            source.dba.remove(alloc_id)
            spare = Contract(max_mbps=max(contract.max_mbps, contract.fixed_mbps + contract.assured_mbps))
            if not self._try_contract(line, alloc_id, contract):
                self._try_contract(line, alloc_id, spare)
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
        if line.phase is Phase.SERVING:
            self.renew_key(line)
            for alloc_id in line.tconts:
                if alloc_id not in line.granted_alloc_ids:
                    self._give_alloc_id(line, alloc_id)

    def renew_key(self, line: TdmLine) -> None:
        every = self.settings.rekey_every
        line.key_due = self.timeline.now + every if every and self.settings.encryption else NEVER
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
        ratio, log = line.error_ratio, line.log
        if ratio and line.upstream.profiles[line.profile].fec:
            ratio = line.upstream.optics.up.fec.residual_ber(ratio)
        for name, exponent in (
            ("SDi", self.settings.signal_degrade_exponent),
            ("SFi", self.settings.signal_fail_exponent),
        ):
            log.alarm(name, ratio >= 10.0 ** -(exponent + (name in log.alarms)))
        if "SFi" in log.alarms:
            self.signal_failed(line)

    def await_effect(self, line: TdmLine) -> Callable[[], None]:
        """Ignores the ONU's timing and power until the returned function says that an order has gone out."""
        line.steady_from = NEVER

        def look_again() -> None:
            line.steady_from, line.error_ratio = self.timeline.now, -1.0
            line.termination.wish(line)

        return look_again

    # Loss and return

    def lose(self, line: TdmLine, alarm: str | None, patience: int) -> None:
        """Calls the ONU back for a while before giving it up."""
        termination = line.termination
        termination.serving.pop(line, None)
        line.phase, line.why = Phase.SILENT, "has stopped answering the OLT"
        line.requests.clear()
        line.epoch += 1
        line.steady_from = 0
        if alarm:
            line.log.alarm(alarm, True)
            if not termination.serving and termination.lit:
                termination.log.alarm("LOS", True, **termination.place)
        self.set_omcc(line, False)
        self.await_return(line, patience)

    def await_return(self, line: TdmLine, patience: int) -> None:
        line.give_up_at = self.timeline.now + patience
        self.call_back(line)

    def call_back(self, line: TdmLine) -> None:
        if self.timeline.now >= line.give_up_at:
            self.give_up(line)
        else:
            line.after(min(self.recall_interval(line), line.give_up_at - self.timeline.now), self.call_back)
            self.recall(line)

    def give_up(self, line: TdmLine) -> None:
        self.deactivate(
            line, "lost power (dying gasp)" if "DGi" in line.log.alarms else "has stopped answering the OLT", 0
        )

    def recall_interval(self, line: TdmLine) -> int:
        return 25 * MILLISECOND

    def recall(self, line: TdmLine) -> None:
        self.probe(line.termination, line)

    def probe(self, termination: Termination, line: TdmLine) -> None:
        """Polls an ONU that may not be there, without counting a miss."""
        if termination.lit:
            wish = termination.wish(line)
            wish.probe, wish.ploams = True, 1

    def resume(self, line: TdmLine) -> None:
        """The ONU is back with all that it was assigned."""
        line.phase, line.elsewhere, line.misses = Phase.SERVING, None, 0
        line.timer.stop()
        line.termination.serving[line] = None
        line.termination.wish(line).survey = True
        for name in ("LOSi", "LOBi", "DGi"):
            line.log.alarm(name, False)
        if line.omcc_up:
            for port_id, sdu in line.held:
                line.termination.send_sdu(line, port_id, sdu, port_id == line.omci_port)
            line.held.clear()
            self._send_request(line)
        else:
            self.restart_service(line)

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
        self._remind(line, SECOND // 2)
        self._send_deactivate(line)

    def deactivate_all(self) -> None:
        for termination in self.terminations:
            self.timeline.after(3 * FRAME, partial(self.broadcast, termination, self.deactivate_message()))

    def _send_deactivate(self, line: TdmLine) -> None:
        for termination in self.terminations:
            if termination.lit and line.onu_id is not None:
                termination.send(Outgoing(line.onu_id, self.deactivate_message(), line, self.copies))

    def _remind(self, line: TdmLine, delay: int) -> None:
        """An ONU that missed its deactivation would wait for grants for ever."""

        def remind(line: TdmLine) -> None:
            if line.phase is Phase.ABSENT:
                self._send_deactivate(line)
                self._remind(line, min(2 * delay, _SLOWEST_REMINDER))

        line.after(delay, remind)

    def send_serial_access(self, line: TdmLine, enable: bool) -> None:
        for termination in self.terminations:
            check = None if enable or termination is not line.termination else partial(self._check_stopped, line)
            self.broadcast(termination, self.serial_access_message(line.serial, enable), line, check)

    def _check_stopped(self, line: TdmLine) -> None:
        line.after(MILLISECOND, lambda line: line.phase is Phase.DISABLED and self.probe(line.termination, line))

    # PLOAM

    def send_any(self, line: TdmLine | None, body: Record) -> None:
        if line:
            self.tell(line, body, copies=1)
        for termination in () if line else self.terminations:
            termination.send(Outgoing(self.broadcast_id, body))

    def seal_ploam(self, line: TdmLine | None, message: Ploam) -> bytes:
        data = self.ploams.encode(message, "down")
        key = self.ploam_key(line, data, "down")
        return self.ploams.seal(data[: -self.ploams.check_bytes], "down", key) if key else data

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
        if line.phase in (Phase.SERVING, Phase.TUNING):
            line.requests.append(request)
            if len(line.requests) == 1:
                self._send_request(line)

    def _send_request(self, line: TdmLine) -> None:
        if not line.requests or line.phase is not Phase.SERVING or line.onu_id is None:
            return
        request = line.requests[0]
        request.sent, request.sent_at, request.polls_left = b"", NEVER, POLLS_PER_ATTEMPT

        def sent(data: bytes, _: bool) -> None:
            request.sent, request.sent_at = data, self.timeline.now
            line.termination.wish(line).ploams += request.answers

        body = request.body if isinstance(request.body, Record) else request.body()
        line.termination.send(Outgoing(line.onu_id, body, line, request.copies, sent, line.epoch))

    def _open(self, line: TdmLine | None, data: bytes) -> Ploam | str:
        if not self.ploams.is_intact(data, "up", self.ploam_key(line, data, "up")):
            return "bad-check"
        try:
            return self.ploams.decode(data, "up")
        except WireError as error:
            return error.cause

    def receive_ploam(
        self, termination: Termination, line: TdmLine, data: bytes, expected: Expected, more: bool
    ) -> None:
        request = line.requests[0] if line.requests else None
        for one in self.tapped("ploam", "up", line, data):
            self._accept_ploam(termination, line, one, expected)
        if request and line.requests and line.requests[0] is request and expected.granted_at >= request.sent_at:
            request.polls_left -= 0.1 if more else 1
            if request.polls_left <= 0:
                self._retry(line, request)

    def _accept_ploam(self, termination: Termination, line: TdmLine, data: bytes, expected: Expected | None) -> None:
        if line.phase not in (Phase.SERVING, Phase.SILENT, Phase.TUNING):
            return
        message = self._open(line, data)
        if isinstance(message, str) or message.onu_id != line.onu_id:
            self._reject_ploam(line, message if isinstance(message, str) else "wrong-onu-id")
            return
        line.bad_ploams = 0
        line.counters["ploam_received"] += 1
        request = line.requests[0] if line.requests else None
        if request and request.sent and request.answered(request, message):
            del line.requests[0]
            self._send_request(line)
            if request.then:
                request.then()
        else:
            self.on_message(termination, line, message.body, expected)

    def _reject_ploam(self, line: TdmLine, cause: str) -> None:
        line.log.discard("ploam", cause)
        if cause == "unknown-type":
            self.unknown_message(line)
            return
        line.bad_ploams += 1
        line.counters["ploam_check_errors"] += 1
        if line.bad_ploams >= _MOST_BAD_PLOAMS:
            line.log.alarm(self.no_ploam_alarm, True)
            self.deactivate(line, "sends PLOAM messages that fail their check")

    def _retry(self, line: TdmLine, request: Request) -> None:
        request.attempts -= 1
        if request.attempts:
            self._send_request(line)
        elif request.failed:
            del line.requests[0]
            self._send_request(line)
            request.failed()
        else:
            line.log.alarm(self.no_answer_alarm, True)
            self.deactivate(line, f"did not answer {self.name_of(request.sent)}")

    def inject_ploam(self, direction: Direction, line: TdmLine | None, data: bytes) -> None:
        if direction == "up":
            if line:
                self._accept_ploam(line.termination, line, data, None)
        elif len(data) == self.ploams.size:
            for termination in [line.termination] if line and line.phase is not Phase.ABSENT else self.terminations:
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

    def _set_contract(self, line: TdmLine, alloc_id: int, contract: Contract) -> None:
        framing = line.termination.framing
        fit = partial(framing.round_payload, dbru=True, ticks_per_bit=line.ticks_per_bit)
        line.termination.dba.add(alloc_id, contract, line.ticks_per_bit // framing.ticks_per_bit, fit)

    def _try_contract(self, line: TdmLine, alloc_id: int, contract: Contract) -> bool:
        try:
            self._set_contract(line, alloc_id, contract)
        except ValueError:
            return False
        return True

    def signal_tcont(self, line: TdmLine, alloc_id: int, contract: Contract | None) -> None:
        if contract is None:
            line.termination.dba.remove(alloc_id)
            line.granted_alloc_ids = tuple(other for other in line.granted_alloc_ids if other != alloc_id)
            if line.omcc_up:
                self.assign_alloc_id(line, alloc_id, False, None)
            else:  # an ONU that kept the Alloc-ID would answer its next owner's grants
                self.deactivate(line, "lost a T-CONT while it was away", 0)
            return
        self._set_contract(line, alloc_id, contract)
        if line.omcc_up and alloc_id not in line.tconts:
            self._give_alloc_id(line, alloc_id)

    def _give_alloc_id(self, line: TdmLine, alloc_id: int) -> None:
        def acknowledged() -> None:
            if alloc_id in line.tconts and alloc_id not in line.granted_alloc_ids:
                line.granted_alloc_ids += (alloc_id,)
                line.termination.wish(line).survey = True

        self.assign_alloc_id(line, alloc_id, True, acknowledged)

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
