"""An ONU as the user sees it: the plant's truth beside the OLT's view, and why it is not in service."""

from math import inf

from ..olt.management import ChannelStatus, ManagedPort, OnuState
from ..onu.states import OPERATING, State
from ..protocol import pmd
from ..protocol.alarms import Alarm
from ..protocol.sim.clock import SECOND
from .engine import Engine
from .status import Status
from .types import AlarmRow, ChannelRow, OnuRow, PortRow

_LOST_BURSTS = {
    "short-preamble": "sends a preamble that is shorter than the OLT's receiver needs",
    "short-guard": "sends bursts that follow others too closely: the guard time is too short",
    "unsupported-rate": "sends at a rate that the OLT does not receive",
}
_DISTURBED_BURSTS = {
    "collision": "is being activated: its answer collided with another ONU's",
    "crosstalk": "loses its bursts to crosstalk from another channel",
}


class OnuView:
    """One ONU at this moment, as the plant, its own host and the OLT each know it."""

    def __init__(self, engine: Engine, drop: int) -> None:
        self._engine = engine
        self._drop = drop
        self.plan = engine.onus[drop]
        self.status: Status = engine.status[drop]
        self.port = engine.olt.ports[self.plan.drop.port]
        self._is_duplicate = engine.drop_of.get(self.plan.drop.name) != drop
        self.at_olt = None if self._is_duplicate else engine.onu_at_olt(drop)
        self._channels = engine.plant.channels(self.port.index)
        self.channel = self.status.channel if self.status.channel in self._channels else None

    @property
    def in_service(self) -> bool:
        return self.status.state in OPERATING and self.at_olt is not None and self.at_olt.in_service

    @property
    def _optics(self) -> pmd.Optics:
        return self._engine.plant.optics(self._drop, self.channel)

    @property
    def tx_ghz(self) -> float | None:
        status = self.status
        if status.tx_ghz is None or status.state is State.OFF:
            return None
        return max(1.0, status.tx_ghz + status.drift_ghz_per_s * (self._engine.now - status.ticks) / SECOND)

    @property
    def tx_offset_ghz(self) -> float | None:
        if self.tx_ghz is None or not self.channel:
            return None
        return self._engine.plant.offset_ghz(self.port.index, self.channel, self.tx_ghz)

    @property
    def onu_rx_dbm(self) -> float:
        level_dbm, _ = self._engine.plant.downstream_level(self._drop, self.channel or self._channels[0])
        return level_dbm

    @property
    def olt_rx_dbm(self) -> float:
        if self.status.state is State.OFF or self.status.tx_dbm is None:
            return -inf
        levels_dbm, _ = self._engine.plant.upstream_level(self._drop, self.status.tx_dbm, self.tx_ghz or 0.0)
        return levels_dbm[self.channel or self._channels[0]]

    @property
    def can_synchronise(self) -> bool:
        """Whether the downstream light of any channel is good enough to find frames in."""
        plant = self._engine.plant
        drop = self._drop
        fec = self.port.settings.downstream_fec
        levels = ((*plant.downstream_level(drop, n), plant.optics(drop, n).down) for n in self._channels)
        return any(
            dbm > -inf and pmd.bit_error_ratio(dbm, link, penalty, fec) <= pmd.SYNC_BER_LIMIT
            for dbm, penalty, link in levels
        )

    def row(self) -> OnuRow:
        status = self.status
        at_olt = self.at_olt
        manager = at_olt.omci if at_olt else None
        on = status.state is not State.OFF
        return {
            "serial": self.plan.drop.name,
            "port": self.port.index,
            "onu_id": status.onu_id,
            "channel": self.channel if on else None,
            "state": status.state.main,
            "substate": status.state.value if status.state.value != status.state.main else None,
            "in_service": self.in_service,
            "why": self.why(),
            "eqd_bits": at_olt.eqd_bits if at_olt else None,
            "distance_km": at_olt.distance_km if at_olt else None,
            "power_mode": status.power_mode,
            "tx_dbm": _rounded(status.tx_dbm if on else None),
            "olt_rx_dbm": _rounded(self.olt_rx_dbm),
            "onu_rx_dbm": _rounded(self.onu_rx_dbm),
            "tx_offset_ghz": _rounded(self.tx_offset_ghz),
            "power_saving": at_olt.sleep_mode.value if at_olt and at_olt.sleep_mode else None,
            "mib_synced": bool(manager and manager.synced),
            "mib_instances": manager.mib_instances if manager else 0,
            "alarms": at_olt.alarm_names if at_olt else [],
        }

    def why(self) -> str | None:
        """Say why the ONU is not in service, or else what is wrong with its OMCI. The most basic cause comes first."""
        status = self.status
        at_olt = self.at_olt
        omci = at_olt.omci if at_olt else None
        if self.in_service:
            return omci.why if omci else None
        if status.state is State.OFF:
            return status.note or "is powered off"
        if status.state is State.O7:
            return at_olt.why if at_olt and at_olt.state is OnuState.DISABLED else "is in emergency stop"
        if status.state in (State.O8_1, State.O8_2, State.O9):
            return status.note or "is changing channel"
        if self._is_duplicate:
            return "has the serial number of another ONU"
        if dark := self._why_dark():
            return dark
        if status.note:
            return status.note
        if at_olt and (at_olt.state is OnuState.WAITING or Alarm.AUTHENTICATION_FAILED in at_olt.defects):
            return at_olt.why
        known = (omci and omci.why) or (at_olt and at_olt.why)
        disturbance = self._engine.plant.upstreams[self.port.index].disturbed.get(self.plan.drop.name, "")
        return self._why_unheard() or known or _DISTURBED_BURSTS.get(disturbance, "is being activated")

    def _why_dark(self) -> str | None:
        """Say why the ONU cannot receive, if it cannot."""
        engine = self._engine
        if cut := engine.plant.faults.cut_at(self._drop, engine.plant.path(self._drop)):
            return f"has no light: the fibre is cut at the {cut}"
        if not self.port.enabled:
            return f"has no light: {'its port is turned off' if engine.olt.running else 'the OLT is restarting'}"
        if self.onu_rx_dbm == -inf:
            return f"has no light on channel {self.channel}" if self.channel else "has no light"
        return None if self.can_synchronise else self._off_range("receives", self.onu_rx_dbm, self._optics.down)

    def _why_unheard(self) -> str | None:
        """Say why the OLT may not be receiving the ONU, if there is a physical cause."""
        plant = self._engine.plant
        settings = self.port.settings
        optics = self._optics
        if Alarm.TIA in self.port.defects:
            return "is drowned by a rogue ONU on its port"
        km = plant.faults.length_km(self._drop, plant.path(self._drop))
        is_ranged = self.port.standard.spec.tdm
        if is_ranged and not settings.min_distance_km - 0.1 <= km <= settings.max_distance_km + 0.1:
            ranged = f"{settings.min_distance_km:g} to {settings.max_distance_km:g} km"
            return f"is {km:.1f} km away, outside the {ranged} that its port ranges"
        tunable = self.plan.onu.tunable
        offset_ghz = self.tx_offset_ghz
        if tunable and offset_ghz and abs(offset_ghz) > tunable.plan.tolerance_ghz(tunable.width_ghz):
            return f"has its laser {offset_ghz:+.1f} GHz off its channel, outside the maximum spectral excursion"
        return (
            self._off_range("reaches the OLT at", self.olt_rx_dbm, optics.up)
            or self._off_range("receives", self.onu_rx_dbm, optics.down)
            or _LOST_BURSTS.get(plant.upstreams[self.port.index].last_loss.get(self.plan.drop.name, ""))
        )

    def _off_range(self, verb: str, dbm: float, link: pmd.LinkOptics) -> str | None:
        odn_class = self.plan.drop.optics.odn_class
        if -inf < dbm < link.sensitivity_dbm:
            return f"{verb} {dbm:.1f} dBm, {link.sensitivity_dbm - dbm:.1f} dB under the {odn_class} sensitivity"
        if dbm > link.overload_dbm:
            return f"{verb} {dbm:.1f} dBm, {dbm - link.overload_dbm:.1f} dB over the {odn_class} overload"
        return None


def onu_row(engine: Engine, serial: str) -> OnuRow:
    return OnuView(engine, engine.drop(serial)).row()


def onu_rows(engine: Engine) -> list[OnuRow]:
    return [OnuView(engine, drop).row() for drop in engine.drops()]


def port_rows(engine: Engine) -> list[PortRow]:
    return [port_row(port) for port in engine.olt.ports]


def alarm_rows(engine: Engine, port: int | None = None) -> list[AlarmRow]:
    """Return the alarms that stand at the OLT, or at one of its ports."""
    ports = engine.olt.ports if port is None else [engine.olt.port(port)]
    return [{"port": one.index, "onu": onu, "name": name} for one in ports for onu, name in one.standing_alarms()]


def port_row(port: ManagedPort) -> PortRow:
    row: PortRow = {
        "port": port.index,
        "standard": port.standard.value,
        "class": port.settings.optics.odn_class,
        "enabled": port.enabled,
        "alarms": [defect.value for defect in port.defects],
        "waiting_serials": [onu.name for onu in port.onus if onu.state is OnuState.WAITING],
        "discovery_upstream_s": port.discovery_upstream_s,
    }
    if side := port.active_side:
        row["active_side"] = side
    wavelengths = port.settings.wavelengths
    if wavelengths and port.standard.spec.tdm:
        row["discovery"] = wavelengths.discovery
        row["channels"] = [_twdm_channel_row(channel) for channel in port.channels()]
    elif wavelengths:
        amcc = pmd.AMCC_KINDS[wavelengths.amcc]
        row["amcc"] = wavelengths.amcc
        row["amcc_bits_per_s"] = amcc.bits_per_s
        row["payload_penalty_db"] = amcc.payload_penalty_db
        row["channels"] = [_ptp_channel_row(channel) for channel in port.channels()]
    return row


def _twdm_channel_row(channel: ChannelStatus) -> ChannelRow:
    return {
        "channel": channel.channel,
        "state": channel.state,
        "onus": len(channel.onus),
        "down_ghz": channel.down_ghz,
        "up_ghz": channel.up_ghz,
        "discovery_upstream_s": channel.discovery_upstream_s,
    }


def _ptp_channel_row(channel: ChannelStatus) -> ChannelRow:
    assert channel.rate_class is not None
    return {
        "channel": channel.channel,
        "state": channel.state,
        "onus": len(channel.onus),
        "onu": channel.onus[0] if channel.onus else None,
        "rate_class": channel.rate_class,
        "down_ghz": channel.down_ghz,
        "up_ghz": channel.up_ghz,
    }


def _rounded(value: float | None) -> float | None:
    return None if value is None or value == -inf else round(value, 2) + 0.0  # the sum turns -0.0 into 0.0
