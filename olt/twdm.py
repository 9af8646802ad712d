"""The NG-PON2 TWDM port: several channel terminations with one set of ONUs."""

from typing import TYPE_CHECKING, Any

from ..protocol import pmd
from ..protocol.codec.records import Record
from ..protocol.sim.clock import MILLISECOND, to_seconds
from ..protocol.tc import activation
from ..protocol.tc.ploam import Ploam
from ..protocol.xgtc import ngpon2_ploam as ploam
from ..protocol.xgtc.ploam import Completion
from .amcc_discovery import AmccDiscovery
from .dialogue import Request
from .discovery import Discovery
from .downstream import Outgoing
from .handover import Handovers
from .line import OnuState
from .locking import Locking
from .settings import PortSettings
from .tdm_line import TdmLine
from .termination import Termination
from .timetable import Expected
from .xgtc import XgtcPort, answers

if TYPE_CHECKING:
    from .olt import Olt

_BANDS = {"wide": 0, "reduced": 1, "narrow": 2}
_SWEEP_ROUNDS = 12
"""Silence may mean that a laser is still sweeping towards a channel."""
_TOO_NEAR_OVERLOAD_DB = 0.5


class TwdmPort(XgtcPort):
    def __init__(self, olt: "Olt", index: int, settings: PortSettings) -> None:
        assert settings.wavelengths
        self.wavelengths = wavelengths = settings.wavelengths
        super().__init__(olt, index, settings)
        self.discovery = (AmccDiscovery if wavelengths.discovery == "amcc" else Discovery)(self, _SWEEP_ROUNDS)
        self.locking = Locking(self)
        self.handovers = Handovers(self)
        self._channels_version = 0
        self._polled: dict[Termination, dict[TdmLine, None]] = {}
        self._next_polled: dict[Termination, dict[TdmLine, None]] = {}
        self._balancing = self.scheduler.timer(self._balance)
        if wavelengths.balance_every:
            self._balancing.start(wavelengths.balance_every)

    def make_terminations(self) -> list[Termination]:
        channels = range(1, self.wavelengths.plan.channels + 1)
        return [Termination(self, n, self.make_framing(), (self.index + 1) << 4 | n - 1) for n in channels]

    def _balance(self) -> None:
        self.handovers.balance()
        self._balancing.start(self.wavelengths.balance_every or 0)

    def describe(self) -> dict[str, Any]:
        plan = self.wavelengths.plan
        channels = [
            {
                "channel": one.channel,
                "state": one.outage or ("working" if one.lit else "off"),
                "onus": len(one.serving),
                "down_ghz": plan.down_ghz[one.channel - 1],
                "up_ghz": plan.up_ghz[one.channel - 1],
                "discovery_upstream_s": to_seconds(one.discovery_ticks),
            }
            for one in self.terminations
        ]
        return super().describe() | {"discovery": self.wavelengths.discovery, "channels": channels}

    # Profiles

    def announce(self, termination: Termination) -> None:
        plan, amcc = self.wavelengths.plan, self.wavelengths.discovery == "amcc"
        system = ploam.SystemProfile(
            system_id=self.index + 1,
            up_band=_BANDS[plan.band],
            channel_count=plan.channels,
            spacing_ghz=round(plan.spacing_ghz),
            mse_ghz=int(plan.mse_ghz),
            fsr_100mhz=round(10 * plan.channels * plan.spacing_ghz) if self.wavelengths.cyclic else 0,
            amcc=amcc,
            least_calibration=ploam.Calibration.SUFFICIENT if amcc else ploam.Calibration.UNCALIBRATED,
            loose_bound_ghz=round(pmd.calibration_error_ghz("loose", plan)),
        )
        self.broadcast(termination, system)
        for described in self.terminations:
            self.broadcast(termination, self._channel_profile(described, described is termination))
        self.announce_bursts(termination)

    def _channel_profile(self, termination: Termination, this_channel: bool) -> Record:
        rates = {upstream.optics.up.ticks_per_bit for upstream in self.settings.upstreams}
        slots = self.discovery.slots if isinstance(self.discovery, AmccDiscovery) else 0
        return ploam.ChannelProfile(
            index=termination.channel - 1,
            this_channel=this_channel,
            down_void=termination.outage == "asleep",
            up_void=termination.outage == "asleep",
            version=self._channels_version,
            pon_id=termination.pon_id,
            down_2g5=self.settings.optics.down.ticks_per_bit == 4,
            down_fec=self.settings.downstream_fec,
            response_pon_id=termination.pon_id,
            in_band_grants=not slots,
            amcc_grants=bool(slots),
            amcc_window_frames=slots * activation.AMCC_SLOT_FRAMES,
            uwlch_id=termination.channel - 1,
            up_frequency_100mhz=round(10 * self.wavelengths.plan.up_ghz[termination.channel - 1]),
            link_type_b=True,
            up_10g=1 in rates,
            up_2g5=4 in rates,
        )

    def channels_changed(self) -> None:
        self._channels_version = (self._channels_version + 1) % 16
        self.discovery.announce_again()

    def tune(self, line: TdmLine, channel: int, rollback: bool) -> None:
        self.handovers.tune(line, channel, rollback)

    def set_channel(self, channel: int, outage: str | None) -> None:
        self.set_outage(self.handovers.existing(channel), outage)

    def set_outage(self, termination: Termination, outage: str | None) -> None:
        self.handovers.keep_awake(termination)
        if outage == termination.outage:
            return
        self.log.emit("channel", state=outage or "working", channel=termination.channel)
        super().set_outage(termination, outage)
        self.channels_changed()
        for other in self.terminations:
            if other.lit:
                self.broadcast(other, self._channel_profile(termination, other is termination))
                for line in other.serving:
                    self.handovers.renew_protection(line)

    # Activation

    def bring_in(self, termination: Termination, line: TdmLine, body: Record) -> bool:
        assert isinstance(body, ploam.Ngpon2SerialNumberOnu)
        home = next((one for one in self.terminations if one.pon_id == body.down_pon_id), None)
        if home is None:
            self.log.discard("ploam", "unknown-pon-id")
            return False
        if not self.is_admitted(line):
            return False
        line.attenuation = body.attenuation
        return not self.locking.aim(termination, home, line, body) or super().bring_in(home, line, body)

    def start_service(self, line: TdmLine) -> None:
        super().start_service(line)
        self.handovers.renew_protection(line)

    # Power and wavelength

    def review_level(self, line: TdmLine) -> None:
        super().review_level(line)
        if line.phase is OnuState.SERVING and line.steady_from <= self.scheduler.now:
            self.locking.review(line)

    def level(self, line: TdmLine) -> bool:
        too_loud = (line.rx_dbm or 0.0) > line.upstream.optics.up.overload_dbm - _TOO_NEAR_OVERLOAD_DB
        if not too_loud or line.attenuation + 1 not in pmd.ATTENUATION_LEVELS or "ALRFi" in line.log.alarms:
            return False
        self.set_attenuation(line, line.attenuation + 1)
        return True

    def set_attenuation(self, line: TdmLine, level: int) -> None:
        look_again = self.await_effect(line)

        def answered(request: Request, message: Ploam) -> bool:
            body = message.body
            if not isinstance(body, ploam.Ngpon2Acknowledgement) or not answers(request, message):
                return False
            line.attenuation = body.attenuation
            line.log.alarm("ALRFi", body.completion != Completion.OK or body.attenuation != level)
            return True

        self.ask(line, Request(ploam.ChangePowerLevel(attenuation=level), answered, look_again))

    # Handover and protection

    def on_message(self, termination: Termination, line: TdmLine, body: Record, expected: Expected | None) -> None:
        super().on_message(termination, line, body, expected)
        self.handovers.answered(termination, line, body, expected)

    def fell_silent(self, line: TdmLine, light_seen: bool) -> None:
        self.handovers.abandon(line)
        line.elsewhere, line.dither = line.protection, None
        super().fell_silent(line, light_seen)

    def patience(self, line: TdmLine) -> int:
        return max(super().patience(line), self.handovers.patience(line))

    def release(self, line: TdmLine, why: str) -> None:
        self.handovers.abandon(line)
        super().release(line, why)

    def recall_interval(self, line: TdmLine) -> int:
        return max(self.handovers.device_ticks(line) // 2, 10 * MILLISECOND)

    def recall(self, line: TdmLine) -> None:
        """An ONU that has tuned has dropped its burst profiles, so each poll follows an announcement of them."""
        if line.elsewhere is None:
            self.losses.probe(line.termination, line)
            return
        for termination in line.elsewhere, line.termination:
            if termination.lit:
                self._next_polled.setdefault(termination, {})[line] = None
                if termination in self._polled:  # it may have missed the start of what is being announced
                    self._polled[termination].pop(line, None)
                else:
                    self._announce_and_poll(termination)

    def _announce_and_poll(self, termination: Termination) -> None:
        def poll(*_: object) -> None:
            for line in self._polled.pop(termination):
                if line.phase in (OnuState.SILENT, OnuState.TUNING):
                    self.losses.probe(termination, line)
            if termination in self._next_polled:
                self._announce_and_poll(termination)

        self._polled[termination] = self._next_polled.pop(termination)
        self.announce_bursts(termination)
        termination.send(Outgoing(self.broadcast_id, None, sent=poll))
