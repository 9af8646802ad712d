"""What can be done to an ONU's hardware."""

from ....protocol.errors import ActionError
from ....protocol.json_types import JsonObject
from ...onu import Onu
from .base import command


@command
def power_on(onu: Onu) -> None:
    onu.power_on()


@command
def power_off(onu: Onu, gasp: bool = True) -> None:
    onu.power_off(gasp)


@command
def fault(onu: Onu, name: str, present: bool) -> None:
    onu.set_fault(name, present)


@command
def drift(onu: Onu, ghz_per_s: float) -> None:
    laser = onu.transmitter.laser
    if laser is None:
        raise ActionError(f"a {onu.standard} ONU has no tunable laser that could drift")
    laser.drift(ghz_per_s)
    onu.env.signals.changed = True


@command
def inspect(onu: Onu) -> JsonObject:
    return {
        "alarms": [alarm.value for alarm in onu.alarms],
        "counters": dict(onu.counters()),
        "readings": onu.readings()._asdict(),
        "software": onu.agent.software.status(),
        "unis_unlocked": [not onu.agent.mib.get(*uni, "administrative_state") for uni in onu.agent.profile.uni_names],
    }


@command
def power_report(onu: Onu) -> JsonObject:
    if onu.power is None:
        raise ActionError("its MIB has no class 336, so it cannot save power")
    return onu.power.report()
