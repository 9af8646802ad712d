"""The PtP WDM ONU: it takes a free wavelength pair, and is managed over the AMCC beside its client signal."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from ...protocol import pmd
from ...protocol.codec.records import Record
from ...protocol.errors import ActionError, WireError
from ...protocol.link.light import STANDARD_CODES, BurstHeader, Lane
from ...protocol.sim.clock import FRAME, MILLISECOND, SECOND, next_frame, to_seconds
from ...protocol.standards import Standard
from ...protocol.tc import ptp
from ...protocol.tc.framing import DownFrame, Fragment, Framing
from ...protocol.xgtc import ptp_ploam, security
from ...protocol.xgtc.amcc import AmccFrame, decode_amcc, encode_amcc
from ...protocol.xgtc.framing import XgtcFraming
from ...protocol.xgtc.ngpon2_ploam import Calibration, RollbackReason, TuningAnswer, TuningOrder
from ...protocol.xgtc.ploam import Completion
from ...protocol.xgtc.ptp_ploam import PtpChannelProfile, RateControl, RateRefusal, RateResponse
from ..onu import Outlet
from ..optics.receiver import Receiver
from ..settings import OnuSettings
from ..states import OPERATING, PTP, State, Stimulus
from .tunable import TunableOnu

if TYPE_CHECKING:
    from ..bridge.bridge import Bridge

_LEARNING = (State.O1_2, State.O8_2)
_ALL_RATES = 0b1111
_SETTLING = MILLISECOND
"""For the receiver to show how it fares at a new rate."""
_REST = 2 * SECOND
"""Between two searches that find every channel taken."""
_TRIES_AT_NEW_RATE = 2


class _RateChange(NamedTuple):
    source: int
    target: int
    may_roll_back: bool
    since: int = 0
    failed: bool = False


class _MultirateReceiver(Receiver):
    __slots__ = ()

    def set_link(self, link: pmd.LinkOptics) -> None:
        self._count()
        self._link = link
        self._follow()


class PtpOnu(TunableOnu):
    """Idle AMCC frames are skipped. An empty frame from the OLT stands for them, and the ONU answers it."""

    table = PTP
    channel_bits = ptp.CHANNEL_BITS
    handlers: ClassVar = {
        **TunableOnu.handlers,
        PtpChannelProfile: "on_channel_profile",
        RateControl: "on_rate_control",
    }

    def __init__(self, settings: OnuSettings, seed: int, drop: int, port: int, outlet: Outlet, now: int) -> None:
        super().__init__(settings, seed, drop, port, outlet, now)
        self.receiver = self._multirate = _MultirateReceiver(
            settings.optics.down, self.scheduler, self.frames_to_lose_sync, self._sync_changed
        )
        self.receiver.channel = self._channel
        self.rate_class = self._first_rate_class = ptp.rate_class_of(settings.optics.down)
        self.wants_profiles = False
        """It waits for what the OLT repeats in skipped frames; the host clears this."""
        self.client_received = bytearray()
        self._amcc = pmd.AMCC_KINDS[self._tunable.amcc]
        self._rate_change: _RateChange | None = None
        self._polled = False
        self._amcc_free_at = self._client_free_at = self._tries = self._taken_channels = 0
        self._sender = self.scheduler.timer(self._send_frame)
        self._repeater = self.scheduler.timer(self._repeat)

    @classmethod
    def make_framing(cls, optics: pmd.Optics) -> Framing:
        """For the XGEM frames and identifiers, which are those of TWDM."""
        return XgtcFraming(Standard.NG_PON2, 1, 1)

    def carries_own_rate(self, profile: PtpChannelProfile) -> bool:
        return bool(profile.up_rates & profile.down_rates & ptp_ploam.RATE_CLASS_BITS[self.rate_class])

    def capabilities(self) -> dict[str, Any]:
        digest = security.serial_digest(self.settings.secret, self.serial, self._pon_id)
        return {"calibration": digest, "up_rates": _ALL_RATES}

    @property
    def bridge(self) -> "Bridge":
        raise ActionError("a PtP WDM ONU passes its client's bytes unchanged and has no bridge; use send_client")

    def mib_changed(self) -> None:
        """The MIB has no say in what becomes of the client's bytes."""

    def note(self) -> str | None:
        if note := super().note():
            return note
        if self._rate_change and self.state not in OPERATING:
            return "is changing its rate class"
        searching = self.state in (State.O1_1, State.O1_2)
        return "finds no free channel among those it can reach" if searching and self._searched_all else None

    def reset(self, _: object = None) -> None:
        super().reset()
        self._rate_change, self._polled = None, False
        self._set_rate_class(self._first_rate_class)

    def entered(self, before: State) -> None:
        super().entered(before)
        self._tries = 0
        self._repeater.stop()
        if self.state in _LEARNING:
            self._channels.pop(self._channel, None)  # it may have been taken since
            self._repeat()
        elif self.state is State.O2_3:
            self._taken_channels = 0
            self._repeater.start(self.dice.below(ptp.frame_ticks(self._amcc)))
        elif self.state is State.O9:
            self._repeater.start_at(max(self.scheduler.now + _SETTLING, self.laser.ready_at))
        elif self.state in OPERATING:
            self._speak()
        elif self.state is State.O6:
            self._rate_change = self._move = None

    def _sync_changed(self) -> None:
        super()._sync_changed()
        self.wants_profiles |= self.state is State.O7 and self.receiver.synced  # it may have been enabled meanwhile

    # The AMCC

    def receive_lane(self, lane: int, data: bytes) -> None:
        """Takes bytes as their last bit arrives."""
        if not self.receiver.synced:
            return
        if lane == Lane.CLIENT:
            if self.state in OPERATING:
                self.client_received += data
                del self.client_received[: -4 * ptp.MAX_CLIENT_BYTES]
                self.log.emit("client", direction="down", hex=data.hex())
            return
        try:
            frame = decode_amcc(data)
        except WireError as error:
            self.log.discard(error.layer, error.cause)
            return
        counter = frame.counter + next_frame(self._amcc.duration_ticks(len(data))) // FRAME
        self.receive(
            DownFrame(counter, frame.ploams, (), frame.fragments, frame.pon_id, frame.faults), self.scheduler.now
        )
        if self.state in OPERATING and not frame.ploams and not frame.fragments:
            self.start_to6(None)
            self._polled = True
            self._speak()

    def queue_ploam(self, body: Record, seq: int = 0) -> None:
        super().queue_ploam(body, seq)
        self._speak()

    def send_omci(self, message: bytes) -> None:
        super().send_omci(message)
        self._speak()

    def send_dying_gasp(self) -> None:
        self._polled = True
        self._speak()

    def _speak(self) -> None:
        self.control_waiting = False  # it needs no grant
        if not self._sender.running:
            self._sender.start_at(max(self.scheduler.now, self._amcc_free_at, self.laser.ready_at))

    def _send_frame(self) -> None:
        operating, queue = self.state in OPERATING, self.ploam_queue
        if not operating and self.state not in (State.O2_3, State.O9):
            return
        if "transmitter" in self.faults:
            queue.clear()
            return
        if self._polled and operating and not queue:
            queue.append((self.acknowledgement(Completion.NO_MESSAGE), 0))
        self._polled = False
        ploams = [self.seal_ploam(*queue.pop(0)) for _ in range(min(len(queue), ptp.PLOAMS_PER_FRAME))]
        fragments = []
        if operating and self.keys and self.omci_queue and self.omci_port is not None:
            fragments.append(Fragment(self.omci_port, self.next_omci()))
        if not ploams and not fragments:
            return
        launch = self._next_launch()
        data = encode_amcc(AmccFrame(launch // FRAME, ploams, fragments, self._pon_id, dying_gasp=self.gasping), True)
        duration = self._amcc.duration_ticks(len(data))
        self._emit(Lane.AMCC, launch, duration, data)
        self.log.emit("amcc", direction="up", hex=data.hex(), duration_s=to_seconds(duration), channel=self._channel)
        self._amcc_free_at = launch + duration
        if queue or self.omci_queue:
            self._speak()

    def _next_launch(self) -> int:
        """A timer may ring up to a frame before the plant hears of it."""
        return (self.scheduler.now // FRAME + 1) * FRAME

    def _emit(self, lane: Lane, launch: int, duration: int, data: bytes) -> None:
        header = BurstHeader(
            drop=self.drop,
            standard=STANDARD_CODES[self.standard],
            launch_ticks=launch,
            duration_ticks=duration,
            power_mdbm=round(self.tx_dbm * 1000),
            frequency_mhz=self.laser.true_mhz,
            preamble_bits=0,
            ticks_per_bit=self.settings.optics.up.ticks_per_bit,
            lane=lane,
            fec=False,
            delimiter_bytes=0,
            delimiter=bytes(8),
            port=self.port,
            channel=self._channel,
            length=len(data),
        )
        self.bursts.append((header, data))

    def send_client(self, data: bytes) -> None:
        if self.state not in OPERATING or "transmitter" in self.faults:
            raise ActionError("the ONU is not in service, so it sends nothing")
        launch = max(self._next_launch(), self._client_free_at)
        self._client_free_at = launch + round(8 * len(data) * SECOND / (1e6 * self.settings.optics.up.rate_mbps))
        self._emit(Lane.CLIENT, launch, self._client_free_at - launch, data)

    def _repeat(self) -> None:
        """Says again whatever its state waits to have answered."""
        self._tries += 1
        wait = ptp.answer_ticks(self._amcc)
        if self.state is State.O1_2 and self._channel in self._channels and self._is_taken():
            self.fire(Stimulus.UNSUITABLE)
        elif self.state in _LEARNING:
            self.wants_profiles = self.changed = True
            self._repeater.start(min(wait * self._tries, SECOND))
        elif self.state is State.O2_3:
            self._sweep(self._tunable.plan.spacing_ghz / 3)
            self.ploam_queue.clear()
            self.queue_ploam(self.serial_message(0))
            patience = 2 if self._calibration == Calibration.SUFFICIENT else 16
            self._repeater.start(wait + self.dice.below(min(wait << min(self._tries // patience, 8), SECOND)))
        elif self.state is State.O9:
            self._judge_new_rate()
            self.ploam_queue.clear()
            self.queue_ploam(self.arrival_message())
            self._repeater.start(wait)

    # Finding a free channel

    @property
    def _searched_all(self) -> bool:
        return self._taken_channels >= self._lit_channels

    @property
    def _lit_channels(self) -> int:
        return max(1, sum(map(self.receiver.usable, self._reachable)))

    def _is_taken(self) -> bool:
        own = self._channels[self._channel]
        return not isinstance(own, PtpChannelProfile) or own.engaged or own.protection or not self.carries_own_rate(own)

    def on_channel_profile(self, body: Any) -> None:
        super().on_channel_profile(body)
        if self.state in OPERATING and self._channel_of(body) == self._channel and not body.engaged:
            self.fire(Stimulus.DEACTIVATE)  # the OLT has given it up

    def profiles_changed(self) -> None:
        own, state = self._channels.get(self._channel), self.state
        if not isinstance(own, PtpChannelProfile):
            return
        complete = self._system is not None and bool(self.profiles)
        if state is State.O8_2 and complete:
            stranger = own.engaged and self._move and not self._move.failure and self._move.source != self._channel
            self.fire(Stimulus.UNSUITABLE if stranger else Stimulus.PROFILES, RollbackReason.US_VOID)
        elif state is State.O2_3 and self._is_taken():
            self.fire(Stimulus.UNSUITABLE)
        elif state is State.O1_2 and complete:
            if not self._is_taken():
                self.fire(Stimulus.PROFILES)
            elif self._tries:
                self._pass_by()

    def _pass_by(self) -> None:
        """After each round of all its channels it rests, and meanwhile hears if this one falls free."""
        self._taken_channels += 1
        self._tries, self.changed = 0, True
        if self._taken_channels % self._lit_channels:
            self.fire(Stimulus.UNSUITABLE)
        else:
            self._repeater.start(_REST)

    def finish_tuning(self, _: object) -> None:
        super().finish_tuning(_)
        change, self._rate_change = self._rate_change, None
        if change:
            self.log.emit(
                "rate_rolled_back" if change.failed else "rate_changed",
                **{"from": change.source, "to": change.target},
                outage_s=to_seconds(self.scheduler.now - change.since),
            )

    # Rate change

    def on_rate_control(self, body: RateControl) -> None:
        if body.operation == TuningOrder.COMPLETE_D:
            if self._rate_change:
                self.fire(Stimulus.CONFIRMED)
        elif body.operation == TuningOrder.REQUEST and self.state in OPERATING:
            refusal = self._rate_refusal(body)
            if not refusal and not self.fire(Stimulus.RATE_REQUEST, body):
                self.schedule_rate(body)  # a repeated or changed order
            self.answer(RateResponse(operation=TuningAnswer.NACK if refusal else TuningAnswer.ACK, reason=refusal))

    def _rate_refusal(self, body: RateControl) -> RateRefusal:
        light = self.receiver.light
        if body.down_rate + 1 not in pmd.PTP_RATE_CLASSES_MBPS or light is None:
            return RateRefusal.DOWNSTREAM_UNSUPPORTED
        link = ptp.at_rate_class(self.settings.optics, body.down_rate + 1).down
        if not link.sensitivity_dbm <= light.power_mdbm / 1000 <= link.overload_dbm:
            return RateRefusal.DOWNSTREAM_UNSUPPORTED
        if body.up_rate != body.down_rate:
            return RateRefusal.UPSTREAM_UNSUPPORTED
        in_time = 0 < self._frames_until(body) < 0x8000
        return RateRefusal.NONE if in_time and self._move is None else RateRefusal.NOT_READY

    def schedule_rate(self, body: RateControl) -> None:
        self._rate_change = _RateChange(self.rate_class, body.down_rate + 1, body.rollback)
        self._schedule.start_at(self.frame_arrival + self._frames_until(body) * FRAME - 1)

    def schedule_tuning(self, body: Any) -> None:
        self._rate_change = None
        super().schedule_tuning(body)

    def _scheduled_frame(self) -> None:
        self.fire(Stimulus.CHANGE_RATE) if self._rate_change else super()._scheduled_frame()

    def try_new_rate(self, _: object) -> None:
        assert self._rate_change
        self._rate_change = self._rate_change._replace(since=self.scheduler.now)
        self._set_rate_class(self._rate_change.target)

    def _set_rate_class(self, rate_class: int) -> None:
        if rate_class != self.rate_class:
            self.rate_class = rate_class
            self.settings = replace(self.settings, optics=ptp.at_rate_class(self.settings.optics, rate_class))
            self._multirate.set_link(self.settings.optics.down)

    def _judge_new_rate(self) -> None:
        change = self._rate_change
        if change is None or change.failed or not change.may_roll_back:
            return
        if self._tries > _TRIES_AT_NEW_RATE or self.receiver.error_ratio > self.settings.optics.down.reference_ber:
            self._rate_change = change._replace(failed=True)
            self._set_rate_class(change.source)
            self.start_to5(None)

    def arrival_message(self) -> Record:
        if self._rate_change is None:
            return super().arrival_message()
        if self._rate_change.failed:
            return RateResponse(operation=TuningAnswer.ROLLBACK, reason=RateRefusal.NO_SYNCHRONIZATION)
        return RateResponse(operation=TuningAnswer.COMPLETE_U)
