"""Plans the tunable optics of TWDM and PtP WDM ONUs."""

from dataclasses import replace

from ...odn.tree import Path
from ...olt.settings import Wavelengths
from ...onu.settings import Tunable
from ...protocol import pmd
from .onu_model import OnuEntry
from .place import Place
from .values import format_duration


def plan_laser(entry: OnuEntry, wavelengths: Wavelengths, place: Place) -> Tunable:
    """Return what the lasers of an entry's ONUs have in common."""
    _check_channels(entry, wavelengths.plan, place)
    tuning_class, ticks = _class_and_time(entry, place)
    if wavelengths.protection_deadline is not None and (entry.protection_channel or wavelengths.protect_all):
        from ...olt.management import protection_refusal

        amcc = wavelengths.amcc if wavelengths.plan.band in pmd.PTP_BANDS_NM else None
        if reason := protection_refusal(tuning_class, wavelengths.protection_deadline, amcc):
            raise (place / ("protection_channel" if entry.protection_channel else "tuning_class")).error(reason)
    return Tunable(
        wavelengths.plan,
        tuning_class,
        ticks,
        error_ghz=entry.tx_offset_ghz,
        width_ghz=entry.laser_width_ghz or pmd.LASER_WIDTH_GHZ,
        amcc=wavelengths.amcc,
        **entry.given("calibration", "granularity_ghz", "heater_only"),
    )


def laser_of_onu(laser: Tunable, entry: OnuEntry, path: Path, position: int) -> Tunable:
    """Return the laser of the port's ONU at `position`. ONUs that name no channel take those they reach in turn."""
    reachable = entry.tunable_channels or path.routed_channels or None
    channels = reachable or range(1, laser.plan.channels + 1)
    working = [channel for channel in channels if channel != entry.protection_channel] or channels
    return replace(laser, reachable=reachable, first_channel=entry.channel or working[position % len(working)])


def _check_channels(entry: OnuEntry, plan: pmd.ChannelPlan, place: Place) -> None:
    highest = entry.given("channel", "protection_channel") | {"tunable_channels": max(entry.tunable_channels or [1])}
    for key, channel in highest.items():
        if channel > plan.channels:
            raise (place / key).error(f"the port has no channel {channel}; allowed: 1 to {plan.channels}")
        if entry.tunable_channels and channel not in entry.tunable_channels:
            raise (place / key).error(f"channel {channel} is not among this ONU's tunable_channels")
    if entry.channel is not None and entry.protection_channel == entry.channel:
        raise (place / "protection_channel").error("must differ from channel")


def _class_and_time(entry: OnuEntry, place: Place) -> tuple[int, int]:
    """Return the tuning class and the tuning time in ticks, of which the user may have given either or both."""
    ticks = entry.tuning_time
    candidates = [entry.tuning_class] if entry.tuning_class else [pmd.DEFAULT_TUNING_CLASS, *pmd.TUNING_CLASSES]
    for number in candidates:
        limits = pmd.TUNING_CLASSES[number]
        if ticks is None or limits.min_ticks <= ticks <= limits.max_ticks:
            return number, limits.default_ticks if ticks is None else ticks
    limits = pmd.TUNING_CLASSES[candidates[-1]]
    span = f"{format_duration(limits.min_ticks)} to {format_duration(limits.max_ticks)}"
    raise (place / "tuning_time").error(f"tuning class {candidates[-1]} takes {span}")
