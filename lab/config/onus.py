"""Plans the ONUs of one entry of a port's `onus`."""

from typing import TYPE_CHECKING

from ...odn import tree as odn
from ...odn.settings import Drop
from ...olt.settings import KnownOnu, Wavelengths
from ...onu.omci.options import with_enhanced_security, with_power_management
from ...onu.settings import OnuSettings, OnuTimers
from ...protocol import pmd
from ...protocol.serials import parse_serial
from ...protocol.sim.clock import FRAME
from ...protocol.standards import Standard
from ..onu_plan import OnuPlan
from .admission import secret_of
from .lasers import laser_of_onu, plan_laser
from .network_model import Port
from .onu_model import OnuEntry, Timers
from .place import Place
from .shipped import locate_named
from .values import format_duration

if TYPE_CHECKING:
    from .elements import Tree

MAX_PATH_ELEMENTS = 256
TUNABLE = tuple(standard for standard in Standard if standard.spec.tunable)
DUAL_RATE = (Standard.XGS_PON, Standard.NG_PON2)
"""The standards whose 10 Gbit/s ports can also receive 2.5 Gbit/s."""

_LEVELLING_KEYS = ("power_levelling", "step_error_db", "mode_launch_dbm")
_TUNING_KEYS = (
    "channel",
    "tunable_channels",
    "protection_channel",
    "tuning_class",
    "tuning_time",
    "calibration",
    "tx_offset_ghz",
    "laser_width_ghz",
    "granularity_ghz",
    "heater_only",
)
_STANDARDS_OF_KEY = {**dict.fromkeys(_LEVELLING_KEYS, (Standard.G_PON,)), **dict.fromkeys(_TUNING_KEYS, TUNABLE)}


def port_optics(
    port: Port, wavelengths: Wavelengths | None, standard: Standard, odn_class: str | None, up_gbps: float | None
) -> pmd.Optics:
    """Return the figures of a transceiver on this port. Its standard, class and rate may differ from the port's."""
    options = port.given("link_type", "rate_class")
    if wavelengths and standard.spec.tdm and standard.spec.tunable:
        options["channels"] = wavelengths.plan.channels
    return pmd.optics(
        standard,
        odn_class,
        _mbps(port.downstream_gbps),
        _mbps(up_gbps),
        levelling=port.power_levelling is not None,
        differential_km=port.differential_km,
        **options,
    )


def _mbps(gbps: float | None) -> float | None:
    if gbps is None:
        return None
    return 1250 if gbps == 1 else gbps * 1000  # 1.25 Gbit/s is commonly called 1G


def _spread(span: tuple[float, float] | None, index: int, count: int) -> float | None:
    """Return the value for one of `count` ONUs, over which a range is spread evenly."""
    if span is None:
        return None
    first, last = span
    return round(first + (last - first) * index / max(1, count - 1), 9)


class OnuPlanner:
    """Plans the ONUs of one port: those of the file, and those that are added while the network runs."""

    def __init__(
        self, port: Port, number: int, optics: pmd.Optics, wavelengths: Wavelengths | None, tree: "Tree | None"
    ) -> None:
        self.port = port
        self.optics = optics
        self.wavelengths = wavelengths
        self.first_automatic_serial = 1
        """For ONUs that are added later. Each OLT of a fleet has its own."""
        self._number = number
        self.tree = tree
        self._feeder = odn.Feeder(optics)

    def plan(self, entry: OnuEntry, serials: list[str], before: int, place: Place) -> tuple[list[OnuPlan], KnownOnu]:
        """Return an entry's ONUs, and what the OLT is told of each. `before` is how many the port already has."""
        from ..profiles.file import load_profile

        place.refuse_keys_of_other_standards(entry, self.port.standard, _STANDARDS_OF_KEY)
        self._check(entry, place)
        optics = self._onu_optics(entry, place)
        with (place / "profile").locating_errors():
            profile = load_profile(locate_named(entry.profile, "profiles", place.document))
        if self.port.power_saving and (saving := self.port.power_saving.settings()):
            profile = with_power_management(profile, optics.standard, saving.intervals.start_up)
        authentication = self.port.mutual_authentication
        if authentication or entry.psk:
            profile = with_enhanced_security(profile)
        secret = secret_of(entry, self.port.standard, place) or b""
        timers = OnuTimers(**entry.timers.given(*Timers.model_fields)) if entry.timers else OnuTimers()
        laser = plan_laser(entry, self.wavelengths, place) if self.wavelengths else None
        levelling = self.port.power_levelling is not None if entry.power_levelling is None else entry.power_levelling
        width_ghz = entry.laser_width_ghz or pmd.LASER_WIDTH_GHZ

        planned = []
        count = len(serials)
        for index, serial in enumerate(serials):
            distance_km = _spread(entry.distance_km, index, count)
            loss_db = _spread(entry.loss_db, index, count)
            path = self._path(serial, distance_km, loss_db, place)
            launch_dbm = entry.mode_launch_dbm[0] if entry.mode_launch_dbm else _spread(entry.launch_dbm, index, count)
            settings = OnuSettings(
                serial=parse_serial(serial),
                standard=optics.standard,
                optics=optics,
                profile=profile,
                launch_dbm=optics.up.launch_mid_dbm if launch_dbm is None else launch_dbm,
                secret=secret,
                pre_shared_key=entry.psk or (authentication.key_of(serial) if authentication else None),
                powered=entry.powered,
                response_ticks=entry.response_time,
                levelling=levelling,
                step_error_db=entry.step_error_db or 0.0,
                mode_launch_dbm=entry.mode_launch_dbm,
                tunable=laser_of_onu(laser, entry, path, before + index) if laser else None,
                timers=timers,
            )
            planned.append(OnuPlan(settings, Drop(self._number, serial, path, optics, width_ghz), entry.external))
        tuning_class = laser.tuning_class if laser else None
        return planned, KnownOnu(entry.burst_profile, tuning_class, entry.protection_channel, entry.laser_width_ghz)

    def _check(self, entry: OnuEntry, place: Place) -> None:
        port = self.port
        if not entry.admitted and (port.admission is None or port.admission.by == "open"):
            raise (place / "admitted").error("the port admits every ONU; give it `admission: serial`")
        if not entry.admitted and port.admission and port.admission.admitted is not None:
            raise (place / "admitted").error("the port's own list decides; leave the ONU out of that")
        if entry.response_time is not None and entry.response_time > FRAME:
            raise (place / "response_time").error(f"must be at most {format_duration(FRAME)}")
        slow = entry.standard not in (None, port.standard) or entry.upstream_gbps not in (None, port.upstream_gbps)
        listed = (port.dual_rate and port.dual_rate.burst_profiles) if slow else port.burst_profiles
        profiles = len(listed) if listed else 3
        if entry.burst_profile is not None and entry.burst_profile >= profiles:
            raise (place / "burst_profile").error(f"the port has burst profiles 0 to {profiles - 1}")

    def _onu_optics(self, entry: OnuEntry, place: Place) -> pmd.Optics:
        port = self.port
        own = self.optics
        if not entry.given("standard", "odn_class", "upstream_gbps"):
            return own
        standards = (port.standard, Standard.XG_PON) if port.standard is Standard.XGS_PON else (port.standard,)
        standard = entry.standard or port.standard
        if standard not in standards:
            cause = f"an ONU of {standard} cannot work on a port of {port.standard}; allowed: {', '.join(standards)}"
            raise (place / "standard").error(cause)
        up_gbps = entry.upstream_gbps or (port.upstream_gbps if standard is port.standard else None)
        with (place / ("class" if entry.odn_class else "upstream_gbps")).locating_errors():
            optics = port_optics(port, self.wavelengths, standard, entry.odn_class or own.odn_class, up_gbps)
        dual_rate = port.standard in DUAL_RATE and optics.up.rate_mbps < own.up.rate_mbps
        if optics.up.rate_mbps != own.up.rate_mbps and not dual_rate:
            raise (place / "upstream_gbps").error(f"the port receives only {own.up.rate_mbps / 1000:g} Gbit/s")
        if dual_rate and standard is Standard.XGS_PON:  # an XGS-PON ONU with a 2.5 Gbit/s upstream is an XG-PON ONU
            return port_optics(port, None, Standard.XG_PON, optics.odn_class, None)
        return optics

    def _path(self, serial: str, distance_km: float | None, loss_db: float | None, place: Place) -> odn.Path:
        if self.tree is None:
            return odn.simple_path(self._feeder, distance_km, self.port.split, loss_db)
        with place.locating_errors():
            path = self.tree.path(serial, distance_km, loss_db, self.wavelengths.plan if self.wavelengths else None)
        if len(path.elements) > MAX_PATH_ELEMENTS:
            raise place.error(f"the path to {serial} has more than the limit of {MAX_PATH_ELEMENTS} elements")
        return path
