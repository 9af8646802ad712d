"""The PtP WDM port: each ONU has a channel to itself, and is activated and managed over that channel's AMCC."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from ..protocol import pmd
from ..protocol.codec.records import Record
from ..protocol.errors import ActionError, NotFoundError, WireError
from ..protocol.link.light import Lane, Reception
from ..protocol.sim.clock import MILLISECOND, SECOND
from ..protocol.sim.events import EventEmitter
from ..protocol.sim.rng import CompactRng
from ..protocol.tc import ptp
from ..protocol.tc.ploam import Direction, Ploam
from ..protocol.xgtc import ngpon2_ploam, ploam, security
from ..protocol.xgtc.amcc import decode_amcc
from .dialogue import Request
from .interfaces import TrafficDescriptor
from .line import OnuState
from .locking import Locking
from .port import Port
from .ptp_changes import Changes
from .ptp_channel import EXTENDED_OMCI_BYTES, NO_SERVICES, Outgoing, PtpChannel, PtpLine
from .ptp_profiles import channel_profile, system_profile
from .settings import PortSettings
from .xgtc import answers

if TYPE_CHECKING:
    from .olt import Olt

_MAX_MISSES = 3
_MAX_BAD_PLOAMS = 3
_EXTENDED_DEVICE_ID = b"\x0b"
_TWIN_FORGOTTEN = 3 * SECOND
_AFTER_BOOT = MILLISECOND
_ACTIVE = (OnuState.RANGING, OnuState.SERVING, OnuState.SILENT, OnuState.TUNING)


class PtpPort(Port[PtpLine]):
    max_onu_id = 1020
    alloc_ids = gem_port_ids = range(1024, 4096)

    def __init__(self, olt: "Olt", index: int, settings: PortSettings) -> None:
        super().__init__(olt, index, settings)
        assert settings.wavelengths
        self.wavelengths = wavelengths = settings.wavelengths
        self.amcc = pmd.AMCC_KINDS[wavelengths.amcc]
        self.rate_class = ptp.rate_class_of(settings.optics.down)
        self.pon_tag = CompactRng(olt.seed, "pon tag", index).octets(8)
        self.channels = [PtpChannel(self, number) for number in range(1, wavelengths.plan.channels + 1)]
        self.locking = Locking(self)
        self.changes = Changes(self)
        self._to_enable: dict[PtpLine, None] = {}
        """Told again with each announcement until they are heard, since they may have been in the dark."""

    def new_line(self, serial: bytes) -> PtpLine:
        return PtpLine(self, serial)

    def channel_logs(self) -> list[EventEmitter]:
        return [channel.log for channel in self.channels]

    def describe(self) -> dict[str, Any]:
        plan = self.wavelengths.plan
        channels = [
            {
                "channel": one.channel,
                "state": one.outage or ("working" if one.lit else "off"),
                "onus": int(one.holder is not None),
                "onu": one.holder.name if one.holder else None,
                "rate_class": one.rate_class,
                "down_ghz": plan.down_ghz[one.channel - 1],
                "up_ghz": plan.up_ghz[one.channel - 1],
            }
            for one in self.channels
        ]
        return super().describe() | {
            "amcc": self.wavelengths.amcc,
            "amcc_bits_per_s": self.amcc.bits_per_s,
            "payload_penalty_db": self.amcc.payload_penalty_db,
            "channels": channels,
        }

    # Channels

    def existing(self, channel: int) -> PtpChannel:
        if not 1 <= channel <= len(self.channels):
            raise NotFoundError(f"port {self.index} has no channel {channel}; allowed: 1 to {len(self.channels)}")
        return self.channels[channel - 1]

    def set_enabled(self, enabled: bool) -> None:
        if enabled == self.enabled:
            return
        self.enabled = enabled
        self.log.emit("port", enabled=enabled)
        for channel in self.channels:
            channel.set_laser(enabled and not channel.outage, channel.rate_class)
        if enabled:
            self.plan_supervision()
            # An ONU that rode out a short darkness must learn that it was given up.
            for channel in self.channels if self.scheduler.now else ():
                self.scheduler.after(_AFTER_BOOT, lambda channel=channel: self.announce(channel))
            return
        self.supervision.stop()
        for line in self.lines.values():
            if line.phase is not OnuState.DISABLED:
                self.release(line, "is on a port that is turned off")

    def set_channel(self, channel: int, outage: str | None) -> None:
        one = self.existing(channel)
        if outage != one.outage:
            one.outage = outage
            self.log.emit("channel", state=outage or "working", channel=channel)
            one.set_laser(self.enabled and not outage, one.rate_class)
            one.log.alarm("TF", outage == "failed", channel=channel)
            if outage and one.holder and one.holder.phase is not OnuState.TUNING:
                self._lose(one.holder)
            self.scheduler.after(_AFTER_BOOT, lambda: self.occupancy_changed(one))

    def tune(self, line: PtpLine, channel: int, rollback: bool = True) -> None:
        self.changes.tune(line, self.existing(channel), rollback)

    def announce(self, channel: PtpChannel) -> None:
        if channel.announcing or not channel.lit:
            return
        channel.announcing = True

        def own_profile() -> Record:
            channel.announcing = False
            return channel_profile(channel)

        for line in self._to_enable:
            self.broadcast(
                channel, ploam.DisableSerialNumber(access=ploam.SerialAccess.ENABLE, serial=line.serial), line
            )
        for body in system_profile(self), ploam.BurstProfile(rate_10g=True, pon_tag=self.pon_tag), own_profile:
            self.broadcast(channel, body)

    def occupancy_changed(self, channel: PtpChannel) -> None:
        self.broadcast(channel, lambda: channel_profile(channel))
        for other in self.channels:
            if other.holder:
                self.changes.renew_protection(other.holder)

    def seat(self, line: PtpLine, channel: PtpChannel) -> None:
        """Gives the line this channel in place of any other."""
        if channel.holder is line:
            return
        source, line.termination, line.channel, line.dither = line.termination, channel, channel.channel, None
        channel.holder = line
        channel.set_laser(channel.lit, line.rate_class)
        if source is not channel and source.holder is line:
            for sealed in source.take_omci():
                channel.send_omci(sealed)
            self.vacated(source)
        self.occupancy_changed(channel)

    def vacated(self, channel: PtpChannel) -> None:
        channel.holder = None
        channel.take_omci()
        channel.set_laser(channel.lit, self.rate_class)
        self.occupancy_changed(channel)

    def look_for_onus(self) -> None:
        """An ONU on a free channel speaks without being asked."""

    def handle_poll_request(self, onu_id: int) -> None:
        if onu_id & ptp.PROFILES_WANTED:
            if 1 <= (number := onu_id ^ ptp.PROFILES_WANTED) <= len(self.channels):
                self.announce(self.channels[number - 1])
        elif line := self.by_id.get(onu_id):
            self.poll(line)

    # Receiving

    def receive(self, reception: Reception) -> None:
        channel = self.channels[reception.channel - 1]
        line = channel.holder
        if not channel.lit or reception.data is None:
            return
        if reception.lane == Lane.CLIENT:
            same_rate = reception.ticks_per_bit == self._link(channel).ticks_per_bit
            if line and line.in_service and same_rate:
                line.client_received += reception.data
                del line.client_received[: -4 * ptp.MAX_CLIENT_BYTES]
                line.log.emit("client", direction="up", hex=reception.data.hex())
            return
        log = line.log if line else channel.log
        try:
            frame = decode_amcc(reception.data)
        except WireError as error:
            log.discard(error.layer, error.cause)
            return
        for fault in frame.faults:
            log.discard(*fault)
        if line and frame.pon_id == channel.pon_id:
            line.counters["bip_errors"] += frame.bip_errors
        for data in frame.ploams:
            sender = self.by_id.get(self.ploams.address(data))
            for one in self.tapped("ploam", "up", sender, data):
                self._accept_ploam(channel, one, reception, frame.dying_gasp)
        for fragment in frame.fragments:
            if line and line.omcc_up and fragment.port_id == line.onu_id:
                try:
                    if sealed := line.reassembler.add(fragment.port_id, fragment.payload, fragment.last):
                        self.receive_omci(line, sealed)
                except WireError as error:
                    log.discard(error.layer, error.cause)

    def _link(self, channel: PtpChannel) -> pmd.LinkOptics:
        return ptp.at_rate_class(self.settings.optics, channel.rate_class).up

    def _accept_ploam(self, channel: PtpChannel, data: bytes, reception: Reception | None, gasp: bool = False) -> None:
        line = self.by_id.get(self.ploams.address(data)) if len(data) == self.ploams.size else None
        try:
            if not self.ploams.verify(data, "up", self.ploam_key(line, data, "up")):
                raise WireError("ploam", "bad-check")
            message = self.ploams.decode(data, "up")
        except WireError as error:
            self._reject_ploam(channel, line, error.cause)
            return
        body = message.body
        if isinstance(body, ngpon2_ploam.Ngpon2SerialNumberOnu):
            self._heard_serial(channel, body, reception)
        elif line is None or line.phase not in _ACTIVE:
            self._silence(channel, line, message.onu_id)
        else:
            line.counters["ploam_received"] += 1
            self.changes.arrived(channel, line, body, reception)
            if channel.holder is line:
                self._heard(line, message, reception, gasp)

    def _reject_ploam(self, channel: PtpChannel, line: PtpLine | None, cause: str) -> None:
        (line.log if line else channel.log).discard("ploam", cause)
        if line and channel.holder is line and cause == "bad-check":
            line.bad_ploams += 1
            line.counters["ploam_check_errors"] += 1
            if line.bad_ploams >= _MAX_BAD_PLOAMS:
                line.log.alarm("LOPCi", True)
                self.deactivate(line, "sends PLOAM messages that fail their check")

    def _silence(self, channel: PtpChannel, line: PtpLine | None, onu_id: int) -> None:
        """An ONU speaks under an ONU-ID that it no longer has."""
        if onu_id <= self.max_onu_id:
            channel.send(Outgoing(onu_id, ploam.DeactivateOnuId(), line))

    def _heard(self, line: PtpLine, message: Ploam, reception: Reception | None, gasp: bool) -> None:
        self._to_enable.pop(line, None)
        line.misses = line.bad_ploams = 0
        line.poll_timer.stop()
        line.log.alarm("DGi", gasp)
        if line.phase is OnuState.SILENT and not gasp:
            self.resume(line)
        if reception:
            line.rx_dbm = reception.power_dbm
            self.judge_errors(line, reception.error_ratio)
        if line.dialogue.settle(message):
            return
        if gasp:
            line.after(pmd.DYING_GASP_HOLD_UP, lambda line: self.deactivate(line, "lost power (dying gasp)", 0))
        elif reception and line.in_service and line.phase is OnuState.SERVING and not line.change:
            self.locking.review(line)

    # Activation

    def _heard_serial(
        self, heard_on: PtpChannel, body: ngpon2_ploam.Ngpon2SerialNumberOnu, reception: Reception | None
    ) -> None:
        home = next((one for one in self.channels if one.pon_id == body.down_pon_id), None)
        if home is None:
            self.log.discard("ploam", "unknown-pon-id")
            return
        line = self.line(body.serial)
        self._to_enable.pop(line, None)
        if line.phase in (OnuState.SERVING, OnuState.RANGING):
            self.poll(line)  # either it has started again unnoticed, or there are two
            if line.in_service and not line.misses:
                line.twin_calls, line.twin_heard_at = line.twin_calls + 1, self.scheduler.now
                line.log.alarm("duplicate serial", line.twin_calls > _MAX_MISSES)
            return
        if line.phase in (OnuState.SILENT, OnuState.TUNING):
            self.release(line, "has started again")
        if not home.free:
            self.announce(home)
            return
        line.rx_dbm = reception.power_dbm if reception else line.rx_dbm
        if self.is_admitted(line) and self.locking.aim(heard_on, home, line, body):
            self._bring_in(home, line)

    def _bring_in(self, channel: PtpChannel, line: PtpLine) -> None:
        line.log.emit("discovered", admitted=True)
        line.phase, line.seq = OnuState.RANGING, 0
        line.timer.stop()
        self.broadcast(channel, ploam.AssignOnuId(assigned_onu_id=line.onu_id or 0, serial=line.serial), line)
        self.seat(line, channel)
        secret = b""

        def registered(request: Request, message: Ploam) -> bool:
            nonlocal secret
            if isinstance(message.body, ploam.Registration) and answers(request, message):
                secret = message.body.registration_id
            return bool(secret)

        def start() -> None:
            if self.authenticate(line, secret):
                line.keys = security.derive_keys(secret, line.serial, self.pon_tag)
                self.ranged(line)
                self.resume(line)
                self.poll(line)  # its answer begins the locking

        def failed() -> None:
            line.log.alarm("SUFi", True)
            self.deactivate(line, "did not answer Request_Registration", 0)

        self.ask(line, Request(ploam.RequestRegistration(), registered, start, failed))

    # Loss and return

    def supervise(self) -> None:
        for channel in self.channels:
            if line := channel.holder:
                self.poll(line)
                if line.twin_calls and self.scheduler.now - line.twin_heard_at > _TWIN_FORGOTTEN:
                    line.twin_calls = 0
                    line.log.alarm("duplicate serial", False)
        self.plan_supervision()

    def poll(self, line: PtpLine) -> None:
        if not line.termination.lit:
            if line.phase is OnuState.SERVING:
                self._lose(line)
        elif line.phase in (OnuState.SERVING, OnuState.SILENT) and not line.poll_timer.running:
            line.termination.poll()

    def answer_ticks(self, line: PtpLine) -> int:
        return ptp.answer_ticks(self.amcc, line.omci_bytes)

    def await_answer(self, line: PtpLine) -> None:
        if line.phase in (OnuState.SERVING, OnuState.SILENT) and not line.poll_timer.running:
            line.poll_timer.start(self.answer_ticks(line))

    def poll_missed(self, line: PtpLine) -> None:
        line.misses += 1
        if line.misses >= _MAX_MISSES and line.phase is OnuState.SERVING:
            self._lose(line)
        self.poll(line)

    def _lose(self, line: PtpLine) -> None:
        """The channel stays the ONU's for as long as it may ride out the loss, or tune to its protection."""
        if line.phase is OnuState.RANGING or line.keys is None:
            self.release(line, "was lost while it was being activated")
        elif line.phase is OnuState.SERVING:
            line.phase, line.why = OnuState.SILENT, "has stopped answering the OLT"
            self._drop_dialogue(line)
            line.log.alarm("LOSi", True)
            if line.termination.lit and not any(
                one.holder and one.holder.phase is OnuState.SERVING for one in self.channels
            ):
                self.log.alarm("LOS", True)
            self.set_omcc(line, False)
            line.termination.take_omci()
            patience = self.changes.patience(line) if line.protection else self.settings.popup_for
            line.after(patience, lambda line: self.deactivate(line, "has stopped answering the OLT", 0))

    def resume(self, line: PtpLine) -> None:
        """The ONU is there, with all that it was assigned."""
        if line.keys is None:
            return
        line.phase, line.misses = OnuState.SERVING, 0
        line.timer.stop()
        line.log.alarm("LOSi", False)
        self.log.alarm("LOS", False)
        line.dialogue.resume()
        if line.authenticated:
            self.set_omcc(line, True)
            self.changes.renew_protection(line)

    def _drop_dialogue(self, line: PtpLine) -> None:
        line.epoch += 1
        line.dialogue.clear()
        line.dither = None
        self.changes.end(line, "abandoned")

    def release(self, line: PtpLine, why: str) -> None:
        super().release(line, why)
        self._drop_dialogue(line)
        line.poll_timer.stop()
        line.keys = line.protection = line.last_change = None
        line.rate_class, line.misses, line.bad_ploams = self.rate_class, 0, 0
        for name in ("SDi", "SFi"):
            line.log.alarm(name, False)
        if line.termination.holder is line:
            self.vacated(line.termination)

    def send_deactivate(self, line: PtpLine) -> None:
        if line.onu_id is not None:
            line.termination.send(Outgoing(line.onu_id, ploam.DeactivateOnuId(), line), first=True)

    def deactivate_all(self) -> None:
        """Each channel announces that it is free as it comes on, and an ONU that hears so starts again."""

    def send_serial_access(self, line: PtpLine, enable: bool) -> None:
        self._to_enable.pop(line, None)
        if enable:
            self._to_enable[line] = None
        access = ploam.SerialAccess.ENABLE if enable else ploam.SerialAccess.DISABLE
        for channel in self.channels:
            body = ploam.DisableSerialNumber(access=access, serial=line.serial)
            channel.send(Outgoing(self.ploams.broadcast_onu_id, body, line), first=not enable)

    # PLOAM

    def broadcast(self, channel: PtpChannel, body: Record | Callable[[], Record], about: PtpLine | None = None) -> None:
        channel.send(Outgoing(self.ploams.broadcast_onu_id, body, about))

    def tell(self, line: PtpLine, body: Record) -> None:
        if line.onu_id is not None:
            line.termination.send(Outgoing(line.onu_id, body, line, epoch=line.epoch))

    def send_any(self, line: PtpLine | None, body: Record) -> None:
        if line:
            self.tell(line, body)
        for channel in () if line else self.channels:
            self.broadcast(channel, body)

    def inject_ploam(self, direction: Direction, line: PtpLine | None, data: bytes) -> None:
        if direction == "up":
            free = next((one for one in self.channels if one.free), self.channels[0])
            self._accept_ploam(line.termination if line else free, data, None)
        elif len(data) == self.ploams.size:
            for channel in [line.termination] if line and line.phase in _ACTIVE else self.channels:
                channel.send(Outgoing(self.ploams.address(data), data, line))

    def ask(self, line: PtpLine, request: Request) -> None:
        line.dialogue.ask(request)

    def unanswered(self, line: PtpLine, request: Request) -> None:
        if line.misses:
            self._lose(line)
        else:
            line.log.alarm("LOPCi", True)
            self.deactivate(line, f"did not answer {self.name_of(request.sent)}")

    # OMCI and the client

    def queue_omci(self, line: PtpLine, sealed: bytes) -> None:
        if not 0 < len(sealed) <= EXTENDED_OMCI_BYTES:
            line.log.discard("omci", "bad-length")
            return
        if sealed[3:4] == _EXTENDED_DEVICE_ID:
            line.omci_bytes = EXTENDED_OMCI_BYTES
        line.termination.send_omci(sealed)

    def send_client(self, line: PtpLine, data: bytes) -> None:
        if not line.in_service or line.phase is not OnuState.SERVING:
            raise ActionError(f"{line.name} is not in service, so nothing can be sent to it")
        line.termination.send_client(data)

    def queue_sdu(self, line: PtpLine, port_id: int, sdu: bytes) -> None:
        line.log.discard("ethernet", "no-gem-port")

    def signal_tcont(self, line: PtpLine, alloc_id: int, contract: TrafficDescriptor | None) -> None:
        if contract:
            raise ActionError(NO_SERVICES)

    def add_gem_port(self, line: PtpLine, port_id: int, encrypted: bool) -> None:
        raise ActionError(NO_SERVICES)

    def signal_gem_port(self, line: PtpLine, port_id: int, encrypted: bool) -> None:
        """It never has one."""
