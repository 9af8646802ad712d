"""The NG-PON2 TWDM ONU: TDM on a channel that it can change."""

from collections.abc import Sequence

from ...protocol import pmd
from ...protocol.codec.records import Record
from ...protocol.link.light import Lane, Light
from ...protocol.sim.clock import FRAME, SECOND, to_seconds
from ...protocol.tc import activation
from ...protocol.tc.framing import Grant
from ...protocol.xgtc import ngpon2_ploam as ploam
from ...protocol.xgtc.ngpon2_ploam import RollbackReason
from ...protocol.xgtc.ploam import Completion
from ..environment import Environment
from ..interfaces import KnownChannel
from ..optics.transmitter import TunableTransmitter
from ..states import OPERATING, TWDM, State, Stimulus
from .bursts import Overhead
from .ploam import Body
from .wavelength.channels import Profile
from .wavelength.control import WavelengthControl
from .xgpon import XgponOnu

_CHANNEL_BITS = 4
_UP_RATE_10G = 0b10
_UP_RATE_2G5 = 0b01
_SWEEP_STEPS_IN_BAND = 5
_SWEEP_STEPS_OVER_AMCC = 2
"""To a channel spacing. The OLT hears the AMCC further from the centre of a channel."""
_POWER_REPORT_BYTES = 24
_AMCC_OVERHEAD = Overhead(activation.AMCC_PREAMBLE_BITS, activation.AMCC_DELIMITER, False)


class TwdmOnu(XgponOnu):
    """An ONU of G.989.3 that shares its channel in time. It is discovered in band, or over the AMCC."""

    table = TWDM

    def __init__(self, env: Environment) -> None:
        assert env.settings.tunable
        self._plan = env.settings.tunable.plan
        self._transmitter = TunableTransmitter(env, self._launch_power_changed)
        super().__init__(env, self._transmitter)
        self._wavelength = WavelengthControl(
            env,
            self,
            self.machine,
            self.timers,
            self.receiver,
            self._transmitter,
            self.ploam,
            self._xgtc,
            _CHANNEL_BITS,
        )
        self._channels = self._wavelength.channels
        # The state table names these.
        self.tuner = self._wavelength.tuner
        self.calibration = self._wavelength.calibration
        self.handover = self._wavelength.handover

    def take_light(self, light: Light) -> None:
        super().take_light(light)
        self._wavelength.light_changed()

    def known_channels(self) -> Sequence[KnownChannel]:
        return [
            KnownChannel(channel - 1, profile.uwlch_id, channel == self.tuner.channel)
            for channel, profile in sorted(self._channels.profiles.items())
        ]

    def _state_entered(self) -> None:
        super()._state_entered()
        self._wavelength.state_entered()

    def _overhead(self, grant: Grant) -> Overhead | None:
        if self.scheduler.now < self._wavelength.laser.ready_at:
            return None
        return super()._overhead(grant)

    def _serial_number_message(self, random_delay_bits: int) -> Record:
        return self._wavelength.serial_number_message(random_delay_bits)

    def _handle_ploam(self, body: Body) -> None:
        if not isinstance(body, ploam.PowerConsumptionInquire):
            self._wavelength.handle(body)
        elif self.state in OPERATING:
            self._xgtc.answer(self._power_consumption_report())

    def _power_consumption_report(self) -> Record:
        milliwatts = round(pmd.SUPPLY_V * pmd.laser_bias_ma(self.transmitter.tx_dbm))
        entries = b""
        for channel in self.tuner.reachable:
            channel_id = channel - 1  # the same downstream and upstream
            entries += bytes([channel_id << 4 | channel_id]) + milliwatts.to_bytes(2)
        return ploam.PowerConsumptionReport(entries=entries.ljust(_POWER_REPORT_BYTES, b"\0"))

    # For `XgtcManagement` and `WavelengthControl`

    def acknowledgement(self, completion: Completion) -> Record:
        return self._wavelength.acknowledgement(completion)

    def carries_own_rate(self, profile: Profile) -> bool:
        assert isinstance(profile, ploam.ChannelProfile)
        return profile.up_10g if self._xgtc.rate_10g else profile.up_2g5

    def capabilities(self) -> tuple[bytes, int]:
        calibration = ploam.pack_calibration([self.calibration.accuracy] * self._plan.channels)
        return calibration, _UP_RATE_10G if self._xgtc.rate_10g else _UP_RATE_2G5

    def channels_changed(self) -> None:
        self.agent.channels_changed()

    def profiles_changed(self) -> None:
        own = self._channels.own
        system = self._channels.system
        if self.state not in (State.O1_2, State.O8_2) or own is None or system is None:
            return
        if not self.carries_own_rate(own):
            self.machine.fire(Stimulus.UNSUITABLE, RollbackReason.US_LNRT)
        elif self._xgtc.burst_profiles and len(self._channels.profiles) >= system.channel_count:
            self.machine.fire(Stimulus.PROFILES)

    # Actions of the state table

    def reset(self, _cause: object = None) -> None:
        super().reset()
        self._wavelength.reset()

    def take_default_attenuation(self, _cause: object = None) -> None:
        own = self._channels.own
        assert isinstance(own, ploam.ChannelProfile)
        self._transmitter.attenuate(own.default_attenuation if own.default_attenuation in pmd.ATTENUATION_LEVELS else 0)

    def announce_arrival(self, grant: Grant) -> None:
        self._send_ploam_only(grant, self._wavelength.arrival_message(), self.eqd_ticks, self._wavelength.arrival_seq)

    def answer_serial_grant(self, grant: Grant) -> None:
        """Answer in band if the laser is calibrated well enough for that, and otherwise in an AMCC window."""
        own = self._channels.own
        system = self._channels.system
        if system is None or not isinstance(own, ploam.ChannelProfile):
            return
        in_band = own.in_band_grants and self.calibration.accuracy >= system.least_calibration
        opens_amcc_window = system.amcc and grant.allocations[0].alloc_id == activation.AMCC_ALLOC_ID
        if in_band and not opens_amcc_window:
            self.calibration.sweep(self._plan.spacing_ghz / _SWEEP_STEPS_IN_BAND)
            super().answer_serial_grant(grant)
        elif opens_amcc_window and not in_band:
            self.calibration.sweep(self._plan.spacing_ghz / _SWEEP_STEPS_OVER_AMCC)
            if self._usable_overhead(grant):
                self._send_over_amcc(own.amcc_window_frames * FRAME)

    def _send_over_amcc(self, window_ticks: int) -> None:
        """Send the serial number in a random slot of the window."""
        burst_ticks = pmd.TWDM_AMCC.duration_ticks(activation.AMCC_BURST_BYTES)
        slot_ticks = activation.AMCC_SLOT_FRAMES * FRAME
        slot = self.env.rng.below(max(1, min(window_ticks, SECOND) // slot_ticks))
        data = self.ploam.encode(self._serial_number_message(0))
        data_ticks = pmd.TWDM_AMCC.duration_ticks(len(data))
        offset_ticks = slot * slot_ticks + burst_ticks - data_ticks
        self._sender.launch(offset_ticks, data_ticks, _AMCC_OVERHEAD, data, lane=Lane.AMCC)
        self.log.emit("amcc", direction="up", hex=data.hex(), duration_s=to_seconds(burst_ticks))
