"""The NG-PON2 TWDM port: an XG-PON port with several channel terminations, and the parts that tuning needs."""

from collections.abc import Sequence
from functools import partial

from ...protocol.alarms import Alarm
from ...protocol.codec.records import Record
from ...protocol.sim.clock import FRAME
from ...protocol.xgtc import ngpon2_ploam as ploam
from ..chassis import Chassis
from ..context import OnuContext
from ..settings import PortSettings
from ..states import OnuState
from ..tdm.burst_receiver import PendingBurst
from ..tdm.discovery import Discovery, DiscoveryHooks
from ..tdm.termination import TdmTermination
from ..termination import Outage
from ..wavelength.locking import WavelengthLocking
from ..xgpon.port import XgponPort
from .amcc_discovery import AmccDiscovery
from .attenuation import AttenuationControl
from .balancing import LoadBalancer
from .handover import TwdmHandover, TwdmProtection
from .prober import ChannelProber
from .profiles import ChannelProfiles

_MAX_SILENT_ROUNDS = 12
"""Silence in discovery may mean that a laser is still sweeping towards a channel."""


class TwdmPort(XgponPort):
    """A TWDM port of G.989."""

    def __init__(self, chassis: Chassis, index: int, settings: PortSettings) -> None:
        assert settings.wavelengths
        wavelengths = settings.wavelengths
        self._wavelengths = wavelengths
        super().__init__(chassis, index, settings)
        self._channel_profiles = ChannelProfiles(index, settings, wavelengths)
        self._locking = WavelengthLocking(
            wavelengths, self.terminations, self.transactions, self.tables, self.known, plant_may_filter=False
        )
        self.attenuation = AttenuationControl(self.terminations, self.profiles, self.transactions, self.tables)
        self.protection = TwdmProtection(wavelengths, self.terminations, self.transactions, self.tables, self.known)
        self.handover = TwdmHandover(
            self.terminations,
            self.transactions,
            self.tables,
            self.known,
            wavelengths.locking,
            move=self._move_after_tuning,
            recovery=self._recovery,
            prober=self._prober,
            protection=self.protection,
            on_end=self._handle_handover_end,
        )
        self.balancer = LoadBalancer(
            self.terminations, self.onus, self.handover, partial(self.set_outage, outage="asleep")
        )
        self._balancing_timer = self._scheduler.timer(self._balance_regularly)
        if wavelengths.balance_every:
            self._balancing_timer.start(wavelengths.balance_every)

    def _channels(self) -> Sequence[int]:
        return range(1, self._wavelengths.plan.channels + 1)

    def _make_discovery(self, hooks: DiscoveryHooks) -> Discovery:
        common = self._scheduler, self.terminations, self.codec, hooks, self.settings.discover_every, _MAX_SILENT_ROUNDS
        if self._wavelengths.discovery == "amcc":
            return AmccDiscovery(*common, on_resized=self._handle_channel_change)
        return Discovery(*common)

    def _make_prober(self) -> ChannelProber:
        self._prober = ChannelProber(  # the other two parts are made later
            self.terminations,
            self.tables,
            broadcast_profiles=lambda termination: self._distribution.broadcast(termination),
            max_tuning_ticks=lambda onu: self.handover.max_tuning_ticks(onu),
        )
        return self._prober

    # Channels

    def _announce(self, termination: TdmTermination) -> None:
        termination.broadcast(self._channel_profiles.system_profile())
        for described in self.terminations:
            self._describe_channel(described, sent_on=termination)
        super()._announce(termination)

    def _describe_channel(self, described: TdmTermination, sent_on: TdmTermination) -> None:
        amcc_slots = self._discovery.slots if isinstance(self._discovery, AmccDiscovery) else 0
        sent_on.broadcast(self._channel_profiles.channel_profile(described, sent_on, amcc_slots))

    def _handle_channel_change(self) -> None:
        self._channel_profiles.mark_changed()
        self._discovery.announce_again()

    def set_outage(self, channel: int, outage: Outage | None) -> None:
        """Fail a channel, put it to sleep or, with None, restore it. The other channels tell their ONUs."""
        termination = self.terminations.existing(channel)
        self.balancer.keep_awake(termination)
        if outage == termination.outage:
            return
        self.log.emit("channel", state=outage or "working", channel=termination.channel)
        termination.outage = outage
        termination.set_lit(self.enabled and not outage)
        termination.alarms.set(Alarm.TF, outage == "failed")
        for onu in termination.serving:
            termination.poll(onu)
        self._discovery.reset_backoff()
        self._handle_channel_change()
        for other in self.terminations:
            if other.lit:
                self._describe_channel(termination, sent_on=other)
                for onu in other.serving:
                    self.protection.update(onu)

    def forget_orders(self) -> None:
        self.protection.forget_orders()

    def _balance_regularly(self) -> None:
        self.balancer.balance()
        self._balancing_timer.start(self._wavelengths.balance_every or 0)

    # Into service

    def _assign_onu_id(self, termination: TdmTermination, onu: OnuContext, serial_number: Record) -> bool:
        """The ONU first has to send on the channel that it listens to, which may take several rounds of discovery."""
        assert isinstance(serial_number, ploam.Ngpon2SerialNumberOnu)
        home = self.terminations.with_pon_id(serial_number.down_pon_id)
        if home is None:
            self.log.discard("ploam", "unknown-pon-id")
            return False
        onu.heard_on_channel = home.channel
        if not self._may_activate(onu):
            return False
        self.attenuation.note_reported(onu, serial_number.attenuation)
        calibrated = ploam.calibration_of(serial_number.calibration, home.channel - 1) == ploam.Calibration.SUFFICIENT
        if self._locking.steer(onu, serial_number, termination, home, calibrated):
            super()._assign_onu_id(home, onu, serial_number)
        return True

    def _open_service(self, onu: OnuContext) -> None:
        super()._open_service(onu)
        self.protection.update(onu)

    # In service

    def _check_level(self, onu: OnuContext) -> None:
        super()._check_level(onu)
        if onu.state is OnuState.SERVING and onu.steady_from <= self._scheduler.now:
            self._locking.check(onu)

    def _poll_all(self) -> None:
        super()._poll_all()
        for onu in self.onus:
            if Alarm.DOTXi in onu.alarms:  # only another dither can clear it, even if the light stays the same
                onu.measurement_outdated = True

    def _adjust_power(self, onu: OnuContext) -> bool:
        return self.attenuation.adjust(onu)

    def _handle_message(
        self, termination: TdmTermination, onu: OnuContext, body: Record, pending: PendingBurst | None
    ) -> None:
        super()._handle_message(termination, onu, body, pending)
        self.handover.handle_message(termination, onu, body, pending)

    def _move_after_tuning(self, onu: OnuContext, termination: TdmTermination) -> None:
        self._move(onu, termination)
        self._locking.forget(onu)
        onu.ploam_seq = 0
        onu.steady_from = self._scheduler.now

    def _handle_handover_end(self) -> None:
        self._scheduler.after(FRAME, self.balancer.sleep_emptied)

    # Out of service

    def _handle_burst_loss(self, onu: OnuContext, light_seen: bool) -> None:
        self.handover.abandon(onu)
        self._prober.expect_on(onu, self.protection.channel_of(onu))
        self._locking.forget(onu)
        super()._handle_burst_loss(onu, light_seen)

    def _handle_switch_over(self, onu: OnuContext) -> int:
        self.handover.abandon(onu)
        self._locking.forget(onu)
        return super()._handle_switch_over(onu)

    def _recovery_timeout_ticks(self, onu: OnuContext) -> int:
        return max(super()._recovery_timeout_ticks(onu), self.handover.timeout_ticks(onu))

    def _release(self, onu: OnuContext, why: str) -> None:
        self.handover.abandon(onu)
        super()._release(onu, why)
