"""One PON port as management software sees it."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Literal

from ...protocol.alarms import Alarm
from ...protocol.codec.records import Record
from ...protocol.errors import ActionError
from ...protocol.pmd import ChannelPlan
from ...protocol.sim.clock import to_seconds
from ..port import AnyPort
from ..settings import Credential, KnownOnu, Upstream
from .diagnostics import PortDiagnostics
from .onu import ManagedOnu, OnuHandles, context_of
from .orders import Doorbell, order
from .port_kinds import as_ptp, as_tdm, as_tunable, as_twdm
from .status import ChannelBandwidth, ChannelStatus, StandingAlarm


class ManagedPort:
    """A port's ONUs, alarms and counters, and the orders that concern the port or a serial number on it."""

    def __init__(self, port: AnyPort, handles: OnuHandles, doorbell: Doorbell) -> None:
        self._port = port
        self._handles = handles
        self._doorbell = doorbell
        self.index = port.index
        self.standard = port.standard
        self.settings = port.settings
        """As the network file has them. The burst profiles in force are in `upstreams`."""
        self.max_onu_id = port.onus.max_onu_id
        self.alloc_ids = port.bearers.alloc_ids.ids
        self.gem_port_ids = port.bearers.gem_ports.ids
        self.diagnostics = PortDiagnostics(port, handles, doorbell)

    @property
    def enabled(self) -> bool:
        return self._port.enabled

    @order
    def set_enabled(self, enabled: bool) -> None:
        """Turn the port's lasers on or off. Off, it gives up all its ONUs."""
        self._port.set_enabled(enabled)

    # Its ONUs

    @property
    def onus(self) -> list[ManagedOnu]:
        """All that the OLT has heard or been told of, in that order."""
        return [self._handles.of(context) for context in self._port.onus]

    @property
    def onus_with_id(self) -> list[ManagedOnu]:
        """Those that have an ONU-ID, in the order in which they got it."""
        return [self._handles.of(context) for context in self._port.onus.by_id.values()]

    def find_onu(self, serial: bytes) -> ManagedOnu | None:
        return self._handles.of_optional(self._port.onus.by_serial.get(serial))

    def find_onu_by_id(self, onu_id: int) -> ManagedOnu | None:
        return self._handles.of_optional(self._port.onus.by_id.get(onu_id))

    def onu(self, serial: bytes) -> ManagedOnu:
        """Return the record of a serial number, making one if need be, so that an ONU can be set up beforehand."""
        return self._handles.of(self._port.context(serial))

    @property
    def alloc_ids_in_use(self) -> list[int]:
        return list(self._port.bearers.alloc_ids.owners)

    @property
    def gem_ports_in_use(self) -> list[int]:
        return list(self._port.bearers.gem_ports.owners)

    def alloc_id_owner(self, alloc_id: int) -> ManagedOnu | None:
        return self._handles.of_optional(self._port.bearers.alloc_ids.owners.get(alloc_id))

    def gem_port_owner(self, port_id: int) -> ManagedOnu | None:
        return self._handles.of_optional(self._port.bearers.gem_ports.owners.get(port_id))

    # Alarms and counters

    @property
    def defects(self) -> list[Alarm]:
        """The alarms of the port itself and of its channels, each once."""
        of_channels = (alarm for termination in self._port.terminations for alarm in termination.alarms)
        return list(dict.fromkeys((*self._port.alarms, *of_channels)))

    def defects_of(self, channel: int | None) -> list[Alarm]:
        """Return the alarms of the port itself and of one channel; None stands for a port's only one."""
        termination = self._port.terminations[channel] if channel else self._port.terminations.first
        return list(dict.fromkeys((*self._port.alarms, *termination.alarms)))

    def standing_alarms(self) -> list[StandingAlarm]:
        """Return the port's alarms, and then those of each ONU."""
        alarms = [StandingAlarm(None, defect.value) for defect in self.defects]
        for onu in self.onus:
            alarms += (StandingAlarm(onu.name, name) for name in onu.alarm_names)
        return alarms

    def counters(self) -> Counter[str]:
        """Return the sums of its ONUs' counters."""
        totals: Counter[str] = Counter()
        for context in self._port.onus:
            totals.update(context.counters)
        return totals

    # Admission and activation

    @order
    def admit(self, credential: Credential) -> None:
        """Add to the admission list, for an OLT that decides on activation itself."""
        self._port.admit(credential)

    def refuse(self, serial: bytes) -> None:
        """Activate this serial number no more, even on an open port, until it is admitted again."""
        self._port.refuse(serial)

    @order
    def activate(self, serial: bytes, onu_id: int) -> ManagedOnu:
        """Bind a serial number to an ONU-ID until it is deleted, for software that decides on activation."""
        context = self._port.activate(serial, onu_id)
        context.retry_at = 0
        return self._handles.of(context)

    @order
    def disable_serial(self, serial: bytes) -> None:
        """Put an ONU into emergency stop, now or whenever it is heard."""
        self._port.disable(serial)

    @order
    def enable_serial(self, serial: bytes) -> None:
        self._port.enable(serial)

    def note_onu(self, serial: bytes, known: KnownOnu) -> None:
        """Record what the operator knows of an ONU and the OLT cannot find out, such as its tuning class."""
        self._port.known[serial] = known

    @order
    def discover_soon(self) -> None:
        """Look for new ONUs without the usual pause."""
        self._port.discover_soon()

    @order
    def deactivate_all(self) -> None:
        """Broadcast that all ONUs are to start again, as the OLT does after a reboot."""
        self._port.deactivate_all()

    @order
    def send_ploam(self, body: Record, onu: ManagedOnu | None = None) -> None:
        """Send any PLOAM message to an ONU, or to all. The OLT does not act on what it has sent."""
        self._port.send_ploam(context_of(onu) if onu else None, body)

    # The upstream of a TDM port

    @property
    def upstreams(self) -> Sequence[Upstream]:
        """The burst profiles in force at each upstream rate, the port's own first."""
        return as_tdm(self._port, "burst profiles").profiles.upstreams

    @order
    def set_upstreams(self, upstreams: Sequence[Upstream]) -> None:
        """Change the burst profiles. G-PON ONUs are activated again to learn them."""
        as_tdm(self._port, "burst profiles").set_burst_profiles(upstreams)

    @property
    def teqd_ticks(self) -> int:
        """The round trip to which all ONUs are equalized."""
        return as_tdm(self._port, "ranging").terminations.first.schedule.teqd_ticks

    @property
    def discovery_upstream_s(self) -> float:
        """The upstream time that discovery has cost so far, on all channels together."""
        if not self.standard.spec.tdm:
            return 0.0
        return to_seconds(sum(one.discovery_ticks for one in as_tdm(self._port, "discovery").terminations))

    def check_guarantees(self, given_up: Mapping[bytes, float], wanted: Mapping[bytes, float]) -> None:
        """Raise `ActionError` unless several changes of T-CONTs would fit together. Nothing is changed.

        Both are the sums of fixed and assured bandwidth in Mbit/s, by serial number.
        """
        port = as_tdm(self._port, "T-CONTs")
        growth_mbps: defaultdict[int, float] = defaultdict(float)
        for sign, rates in (-1, given_up), (1, wanted):
            for serial, mbps in rates.items():
                onu = port.onus.by_serial.get(serial)
                termination = port.terminations.of(onu) if onu else port.terminations.first
                cost = port.profiles.cost_of(onu).worst if onu else port.profiles.worst_cost_of_newcomer
                growth_mbps[termination.channel] += sign * mbps * cost
        for channel, mbps in growth_mbps.items():
            excess_mbps = mbps - port.terminations[channel].dba.free_mbps
            if excess_mbps > 1e-6:
                raise ActionError(
                    f"fixed and assured bandwidth exceed the upstream of port {self.index} by {excess_mbps:.1f} Mbit/s"
                )

    def bandwidth(self) -> list[ChannelBandwidth]:
        channels = []
        port = as_tdm(self._port, "T-CONTs")
        for termination in port.terminations:
            dba = termination.dba
            tconts = [
                (onu.name, alloc_id, dba.stats(alloc_id))
                for onu in termination.serving
                for alloc_id in onu.granted_alloc_ids
            ]
            channels.append(ChannelBandwidth(termination.channel, port.profiles.capacity_mbps, tconts))
        return channels

    # Type B protection

    @property
    def active_side(self) -> Literal["working", "spare"] | None:
        """Which termination and feeder are in use; None without type B protection."""
        if not self.settings.type_b:
            return None
        return "spare" if self._port.terminations.first.on_spare else "working"

    @order
    def switch_over(self, to: Literal["working", "spare"] | None = None) -> None:
        """Move to one side or, with None, to the other. Nothing happens if that side is active already."""
        type_b = as_tdm(self._port, "type B protection").type_b
        if type_b is None:
            raise ActionError(f"port {self.index} has no spare feeder; give it type_b")
        if not self.enabled:
            raise ActionError(f"port {self.index} is turned off")
        if to != self.active_side:
            type_b.switch_over("order")

    # Wavelength channels

    def channels(self) -> list[ChannelStatus]:
        """Return the channels of a TWDM or PtP WDM port. Any other has none."""
        wavelengths = self.settings.wavelengths
        if wavelengths is None:
            return []
        return [self._channel_status(number, wavelengths.plan) for number in range(1, wavelengths.plan.channels + 1)]

    def _channel_status(self, channel: int, plan: ChannelPlan) -> ChannelStatus:
        down_ghz = plan.down_ghz[channel - 1]
        up_ghz = plan.up_ghz[channel - 1]
        if self.standard.spec.tdm:
            shared = as_twdm(self._port).terminations[channel]
            onus = tuple(onu.name for onu in shared.serving)
            return ChannelStatus(
                channel, shared.state, onus, down_ghz, up_ghz, to_seconds(shared.discovery_ticks), None
            )
        own = as_ptp(self._port).terminations[channel]
        onus = (own.holder.name,) if own.holder else ()
        return ChannelStatus(channel, own.state, onus, down_ghz, up_ghz, 0.0, own.rate_class)

    @order
    def fail_channel(self, channel: int) -> None:
        as_tunable(self._port).set_outage(channel, "failed")

    @order
    def restore_channel(self, channel: int) -> None:
        """Bring back a channel that has failed or sleeps."""
        as_tunable(self._port).set_outage(channel, None)

    @order
    def balance(self) -> int:
        """Spread the ONUs evenly over the working channels, and return the number of moves."""
        return as_twdm(self._port).balancer.balance()

    @order
    def empty_channels(self, channels: Sequence[int]) -> int:
        """Move the ONUs off these channels and put each to sleep once it is empty. Return the number of moves."""
        return as_twdm(self._port).balancer.empty(channels)
