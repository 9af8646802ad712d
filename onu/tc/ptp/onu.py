"""The PtP WDM ONU: it takes a free wavelength pair, and is managed over the AMCC beside its client signal."""

from ....protocol.codec.records import Record
from ....protocol.errors import ActionError, WireError
from ....protocol.link.light import Lane, Light
from ....protocol.sim.clock import FRAME, MILLISECOND, SECOND, next_frame
from ....protocol.tc import ptp
from ....protocol.tc.framing import DownFrame, Fragment
from ....protocol.xgtc import security
from ....protocol.xgtc.amcc import decode_amcc
from ....protocol.xgtc.framing import XgtcFraming
from ....protocol.xgtc.ngpon2_ploam import Calibration, RollbackReason, TuningControl
from ....protocol.xgtc.ploam import AssignOnuId, Completion
from ....protocol.xgtc.ptp_ploam import RATE_CLASS_BITS, PtpChannelProfile, RateControl
from ...environment import Environment, Fault
from ...onu import Onu
from ...optics.transmitter import TunableTransmitter
from ...states import OPERATING, PTP, State, Stimulus
from ..alloc_ids import AllocIds
from ..ploam import Body, QueuedPloam
from ..wavelength.channels import Profile
from ..wavelength.control import WavelengthControl
from ..xgtc.keys import XgtcKeys
from ..xgtc.management import XgtcManagement
from .rate import LineRate
from .sender import PtpSender

_LEARNING = (State.O1_2, State.O8_2)
_ALL_RATE_CLASSES = 0b1111
_SETTLING_TIME = MILLISECOND
"""For the receiver to show how it fares at a new rate."""
_SEARCH_PAUSE = 2 * SECOND
"""Between two searches that find every channel taken."""
_SWEEP_STEPS = 3
"""To a channel spacing."""
_MAX_BACKOFF_DOUBLINGS = 8
_MAX_KEPT_CLIENT_BYTES = 4 * ptp.MAX_CLIENT_BYTES


class PtpOnu(Onu):
    """An ONU of G.989.3 that has its channel to itself."""

    table = PTP

    def __init__(self, env: Environment) -> None:
        assert env.settings.tunable
        self._plan = env.settings.tunable.plan
        self._keys = XgtcKeys(env)
        transmitter = TunableTransmitter(env, self._launch_power_changed)
        super().__init__(env, self._keys, transmitter)
        self._xgtc = XgtcManagement(env, self, self.machine, self.ploam, self.omcc, self._keys, rate_10g=True)
        self._wavelength = WavelengthControl(
            env, self, self.machine, self.timers, self.receiver, transmitter, self.ploam, self._xgtc, ptp.CHANNEL_BITS
        )
        self._channels = self._wavelength.channels
        # The state table names these.
        self.tuner = self._wavelength.tuner
        self.calibration = self._wavelength.calibration
        self.handover = self._wavelength.handover
        self.rate = LineRate(env, self.machine, self.timers, self.receiver)

        self._sender = PtpSender(env, transmitter, self._wavelength, self.rate, self._send_amcc_frame)
        self.ploam.on_send = self._sender.request_amcc
        self._polled = False
        """It owes the OLT a frame, even if it has nothing to say."""
        self._retry_timer = env.scheduler.timer(self._retry)
        self._attempts = 0
        """How often it has asked for what its state waits for."""
        self._taken_channels = 0
        """How many channels in a row it has found taken."""
        self._alloc_ids = AllocIds(XgtcFraming.first_alloc_id)
        """Nothing is granted to these. They only decide how Assign_Alloc-ID is acknowledged."""
        self.client_received = bytearray()

    def take_light(self, light: Light) -> None:
        super().take_light(light)
        self._wavelength.light_changed()

    def mib_changed(self) -> None:
        """Do nothing, since the MIB has no say in what becomes of the client's bytes."""

    def _sync_changed(self) -> None:
        super()._sync_changed()
        if self.state is State.O7 and self.receiver.synced:
            self.env.signals.wants_profiles = True  # it may have been enabled meanwhile

    def _note(self) -> str | None:
        if note := super()._note():
            return note
        if self.rate.changing and self.state not in OPERATING:
            return "is changing its rate class"
        if self.state in (State.O1_1, State.O1_2) and self._taken_channels >= self._channels_to_search:
            return "finds no free channel among those it can reach"
        return None

    # Activation

    def take_onu_id(self, body: AssignOnuId) -> None:
        self.ploam.onu_id = body.assigned_onu_id
        self._alloc_ids.reset(body.assigned_onu_id)

    def reset(self, _cause: object = None) -> None:
        super().reset()
        self._xgtc.burst_profiles.clear()
        self._wavelength.reset()
        self.rate.reset()
        self._polled = False

    def _state_entered(self) -> None:
        super()._state_entered()
        self._xgtc.state_entered()
        self._wavelength.state_entered()
        self._attempts = 0
        self._retry_timer.stop()
        if self.state in _LEARNING:
            self._channels.profiles.pop(self.tuner.channel, None)  # it may have been taken since
            self._retry()
        elif self.state is State.O2_3:
            self._taken_channels = 0
            self._retry_timer.start(self.env.rng.below(ptp.frame_ticks(self._sender.amcc)))
        elif self.state is State.O9:
            self._retry_timer.start_at(max(self.scheduler.now + _SETTLING_TIME, self._wavelength.laser.ready_at))
        elif self.state in OPERATING:
            self._sender.request_amcc()
        elif self.state is State.O6:
            self.rate.cancel()
            self.handover.move = None

    def _retry(self) -> None:
        """Ask, or ask again, for whatever the present state waits for."""
        self._attempts += 1
        answer_ticks = ptp.answer_ticks(self._sender.amcc)
        if self.state is State.O1_2 and self._channels.own and self._is_taken(self._channels.own):
            self.machine.fire(Stimulus.UNSUITABLE)
        elif self.state in _LEARNING:
            self.env.signals.wants_profiles = True
            self.env.signals.changed = True
            self._retry_timer.start(min(answer_ticks * self._attempts, SECOND))
        elif self.state is State.O2_3:
            self.calibration.sweep(self._plan.spacing_ghz / _SWEEP_STEPS)
            self._send_only(self._wavelength.serial_number_message(0))
            self._retry_timer.start(answer_ticks + self._draw_backoff_ticks(answer_ticks))
        elif self.state is State.O9:
            self.rate.check_new_rate(self._attempts)
            if self.rate.changing:
                self._send_only(self.rate.arrival_message())
            else:
                self._send_only(self._wavelength.arrival_message(), self._wavelength.arrival_seq)
            self._retry_timer.start(answer_ticks)

    def _draw_backoff_ticks(self, answer_ticks: int) -> int:
        """Draw from a range that doubles as attempts fail. A sweeping laser expects many to fail, and is slower to."""
        attempts_per_doubling = 2 if self.calibration.accuracy == Calibration.SUFFICIENT else 16
        doublings = min(self._attempts // attempts_per_doubling, _MAX_BACKOFF_DOUBLINGS)
        return self.env.rng.below(min(answer_ticks << doublings, SECOND))

    def _send_only(self, body: Record, seq: int = 0) -> None:
        """Send a message in place of all that waits."""
        self.ploam.queue.clear()
        self.ploam.send(body, seq)

    # Finding a free channel

    def profiles_changed(self) -> None:
        own = self._channels.own
        if not isinstance(own, PtpChannelProfile):
            return
        complete = self._channels.system is not None and bool(self._xgtc.burst_profiles)
        if self.state is State.O8_2 and complete:
            move = self.handover.move
            is_new_here = move is not None and not move.failure and move.source != self.tuner.channel
            if own.engaged and is_new_here:
                self.machine.fire(Stimulus.UNSUITABLE, RollbackReason.US_VOID)
            else:
                self.machine.fire(Stimulus.PROFILES)
        elif self.state is State.O2_3 and self._is_taken(own):
            self.machine.fire(Stimulus.UNSUITABLE)
        elif self.state is State.O1_2 and complete:
            if not self._is_taken(own):
                self.machine.fire(Stimulus.PROFILES)
            elif self._attempts:
                self._skip_taken_channel()

    @property
    def _channels_to_search(self) -> int:
        return max(1, self.tuner.usable_channels)

    def _is_taken(self, profile: Profile) -> bool:
        assert isinstance(profile, PtpChannelProfile)
        return profile.engaged or profile.protection or not self.carries_own_rate(profile)

    def _skip_taken_channel(self) -> None:
        """Go to the next channel. After a round of all of them, pause here, and hear if this one falls free."""
        self._taken_channels += 1
        self._attempts = 0
        self.env.signals.changed = True
        if self._taken_channels % self._channels_to_search:
            self.machine.fire(Stimulus.UNSUITABLE)
        else:
            self._retry_timer.start(_SEARCH_PAUSE)

    # For `XgtcManagement` and `WavelengthControl`

    def acknowledgement(self, completion: Completion) -> Record:
        return self._wavelength.acknowledgement(completion)

    def set_alloc_id(self, alloc_id: int, held: bool) -> bool:
        return self._alloc_ids.set(alloc_id, held)

    def carries_own_rate(self, profile: Profile) -> bool:
        assert isinstance(profile, PtpChannelProfile)
        return bool(profile.up_rates & profile.down_rates & RATE_CLASS_BITS[self.rate.rate_class])

    def capabilities(self) -> tuple[bytes, int]:
        """In PtP WDM, the field `calibration` holds a digest of the serial number."""
        digest = security.serial_digest(self.env.settings.secret, self.serial, self._channels.own_pon_id)
        return digest, _ALL_RATE_CLASSES

    def channels_changed(self) -> None:
        self.agent.channels_changed()

    # Downstream

    def receive_lane(self, lane: int, data: bytes) -> None:
        """Take an AMCC frame or the client's bytes, as their last bit arrives."""
        if not self.receiver.can_read:
            return
        if lane != Lane.CLIENT:
            self._receive_amcc(data)
        elif self.state in OPERATING:
            self.client_received += data
            del self.client_received[:-_MAX_KEPT_CLIENT_BYTES]
            self.log.emit("client", direction="down", hex=data.hex())

    def _receive_amcc(self, data: bytes) -> None:
        try:
            frame = decode_amcc(data)
        except WireError as error:
            self.log.discard(error.layer, error.cause)
            return
        counter_now = frame.counter + next_frame(self._sender.amcc.duration_ticks(len(data))) // FRAME
        content = DownFrame(counter_now, frame.ploams, (), frame.fragments, frame.pon_id, frame.faults)
        self.receive(content, self.scheduler.now)
        if self.state in OPERATING and not frame.ploams and not frame.fragments:
            self.timers.start_to6()
            self._answer_poll()

    def _handle_ploam(self, body: Body) -> None:
        if isinstance(body, RateControl):
            response = self.rate.handle(body, busy=self.handover.move is not None)
            if response is not None:
                self._xgtc.answer(response)
            return
        self._wavelength.handle(body)
        match body:
            case TuningControl() if self.handover.move:
                self.rate.cancel()  # the later order replaces the earlier
            case PtpChannelProfile() if self.state in OPERATING and body is self._channels.own and not body.engaged:
                self.machine.fire(Stimulus.DEACTIVATE)  # the OLT has given the channel up

    # Upstream

    def send_client(self, data: bytes) -> None:
        if self.state not in OPERATING or Fault.TRANSMITTER in self.env.faults:
            raise ActionError("the ONU is not in service, so it sends nothing")
        self._sender.send_client(data)

    def send_omci(self, message: bytes) -> None:
        super().send_omci(message)
        self._sender.request_amcc()

    def _send_dying_gasp(self) -> None:
        """Send a frame, whose header has a bit for the gasp."""
        self._answer_poll()

    def _answer_poll(self) -> None:
        self._polled = True
        self._sender.request_amcc()

    def _send_amcc_frame(self) -> None:
        """Send what waits: some PLOAM messages, and at most one OMCI message."""
        operating = self.state in OPERATING
        queue = self.ploam.queue
        if not operating and self.state not in (State.O2_3, State.O9):
            return
        if Fault.TRANSMITTER in self.env.faults:
            queue.clear()
            return
        if self._polled and operating and not queue:
            queue.append(QueuedPloam(self.acknowledgement(Completion.NO_MESSAGE)))
        self._polled = False
        ploams = [self.ploam.take_next() for _ in range(min(len(queue), ptp.PLOAMS_PER_FRAME))]
        omci = self.omcc.take_next() if operating and self._keys.registered else None
        fragments = [Fragment(*omci)] if omci else []
        if ploams or fragments:
            self._sender.send_amcc(ploams, fragments, self._gasping)
            if queue or self.omcc.queue:
                self._sender.request_amcc()
