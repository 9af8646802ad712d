"""The NG-PON2 TWDM ONU: a tunable ONU that shares its channel in time."""

from collections.abc import Sequence
from typing import Any, ClassVar

from ...protocol import pmd
from ...protocol.codec.records import Record
from ...protocol.link.light import Lane
from ...protocol.sim.clock import FRAME, SECOND, to_seconds
from ...protocol.tc import activation
from ...protocol.tc.framing import Grant
from ...protocol.xgtc import ngpon2_ploam as ploam
from ...protocol.xgtc.ngpon2_ploam import RollbackReason
from ..interfaces import KnownChannel
from ..states import OPERATING, TWDM, State, Stimulus
from .tdm import Overhead
from .tunable import TunableOnu


class TwdmOnu(TunableOnu):
    table = TWDM
    channel_bits = 4
    handlers: ClassVar = {
        **TunableOnu.handlers,
        ploam.ChannelProfile: "on_channel_profile",
        ploam.PowerConsumptionInquire: "on_power_inquiry",
    }

    def carries_own_rate(self, profile: Any) -> bool:
        return profile.up_10g if self.fast else profile.up_2g5

    def capabilities(self) -> dict[str, Any]:
        calibration = ploam.pack_calibration([self._calibration] * self._tunable.plan.channels)
        return {"calibration": calibration, "up_rates": 2 if self.fast else 1}

    def known_channels(self) -> Sequence[KnownChannel]:
        return [
            KnownChannel(channel - 1, profile.uwlch_id, channel == self._channel)
            for channel, profile in sorted(self._channels.items())
        ]

    def overhead(self, grant: Grant) -> Overhead | None:
        return super().overhead(grant) if self.scheduler.now >= self.laser.ready_at else None

    def profiles_changed(self) -> None:
        own = self._channels.get(self._channel)
        if self.state not in (State.O1_2, State.O8_2) or own is None or self._system is None:
            return
        if not self.carries_own_rate(own):
            self.fire(Stimulus.UNSUITABLE, RollbackReason.US_LNRT)
        elif self.profiles and len(self._channels) >= self._system.channel_count:
            self.fire(Stimulus.PROFILES)

    def aim_transmitter(self, _: object) -> None:
        super().aim_transmitter(_)
        own = self._channels[self._channel]
        assert isinstance(own, ploam.ChannelProfile)
        self._attenuate(own.default_attenuation if own.default_attenuation in pmd.ATTENUATION_LEVELS else 0)

    def answer_serial_grant(self, grant: Grant) -> None:
        system, own = self._system, self._channels.get(self._channel)
        if system is None or not isinstance(own, ploam.ChannelProfile):
            return
        in_band = own.in_band_grants and self._calibration >= system.least_calibration
        if in_band == (system.amcc and grant.allocations[0].alloc_id == activation.AMCC_ALLOC_ID):
            return
        self._sweep(self._tunable.plan.spacing_ghz / (5 if in_band else 2))
        if in_band:
            super().answer_serial_grant(grant)
        elif self.can_answer(grant):
            self._send_over_amcc(own.amcc_window_frames * FRAME)

    def _send_over_amcc(self, window_ticks: int) -> None:
        burst_ticks = pmd.TWDM_AMCC.duration_ticks(activation.AMCC_BURST_BYTES)
        slot_ticks = activation.AMCC_SLOT_FRAMES * FRAME
        slot = self.dice.below(max(1, min(window_ticks, SECOND) // slot_ticks))
        data = self.seal_ploam(self.serial_message(0))
        data_ticks = pmd.TWDM_AMCC.duration_ticks(len(data))
        launch = self.frame_arrival + self.response_ticks + slot * slot_ticks + burst_ticks - data_ticks
        overhead = Overhead(activation.AMCC_PREAMBLE_BITS, activation.AMCC_DELIMITER, False)
        self.emit_burst(launch, data_ticks, overhead, data, lane=Lane.AMCC)
        self.log.emit("amcc", direction="up", hex=data.hex(), duration_s=to_seconds(burst_ticks))

    def announce_arrival(self, grant: Grant) -> None:
        self.send_alone(grant, self.arrival_message(), self.eqd_ticks)

    def on_power_inquiry(self, _: Record) -> None:
        if self.state in OPERATING:
            milliwatts = round(pmd.SUPPLY_V * pmd.laser_bias_ma(self.tx_dbm)).to_bytes(2)
            entries = b"".join(bytes([17 * (channel - 1)]) + milliwatts for channel in self._reachable)
            self.answer(ploam.PowerConsumptionReport(entries=entries.ljust(24, b"\0")))
