"""Faults of the fibre and the equipment, as actions."""

from random import Random
from typing import NamedTuple

from ....protocol.json_types import JsonObject

ActionData = JsonObject
"""An action as a scenario writes it."""
_ONU_FAULTS = ("transmitter", "equipment", "ignores-disable")


class Fault(NamedTuple):
    """The action that begins a fault, and those that end it."""

    begin: ActionData
    end: tuple[ActionData, ...] = ()


def draw_fault(rng: Random, onu: str, port: int, channels: int) -> Fault:
    """Draw a fault of this ONU or of its whole port. `channels` is 0 unless the port has several."""
    drop = {"onu": onu}
    place = drop if rng.random() < 0.85 else {"port": port}
    repair = ({"do": "repair", **place},)
    power_on = ({"do": "power_on", **drop},)
    defect = {"do": "onu_fault", **drop, "fault": rng.choice(_ONU_FAULTS)}
    faults = [
        Fault({"do": "cut", **place}, repair),
        Fault({"do": "cut", **place}, repair),
        Fault({"do": "attenuate", **place, "db": round(rng.uniform(-8, 16), 1)}, repair),
        Fault({"do": "stretch", **place, "metres": rng.choice((-30, -2, 1, 3, 40, 900))}, repair),
        Fault({"do": "flap", **place, "down": f"{rng.choice((1, 20, 150))}ms", "up": "30ms", "times": 3}, repair),
        Fault({"do": "power_off", **drop, "gasp": rng.random() < 0.5}, power_on),
        Fault({"do": "disable", **drop}, ({"do": "enable", **drop},)),
        Fault({"do": "deactivate", **drop}),
        Fault(defect, (defect | {"active": False},)),
    ]
    if "port" in place:
        faults.append(
            Fault({"do": "set_port", **place, "enabled": False}, ({"do": "set_port", **place, "enabled": True},))
        )
    if channels:
        channel = {"port": port, "channel": rng.randint(1, channels)}
        drift = {"do": "drift", **drop, "ghz_per_s": rng.choice((-2, -0.2, 0.2, 2))}
        faults += [
            Fault({"do": "fail_channel", **channel}, ({"do": "restore_channel", **channel},)),
            Fault({"do": "tune", **drop, "channel": channel["channel"]}),
            Fault(drift, (drift | {"ghz_per_s": 0},)),
        ]
    return rng.choice(faults)


def repairs(onus: list[str], port: int, channels: int) -> list[ActionData]:
    """Return the actions that end any fault of `draw_fault`, except an emergency stop."""
    actions: list[ActionData] = [{"do": "repair", "port": port}, {"do": "set_port", "port": port, "enabled": True}]
    actions += [{"do": "restore_channel", "port": port, "channel": channel + 1} for channel in range(channels)]
    for onu in onus:
        actions += [{"do": "repair", "onu": onu}, {"do": "power_on", "onu": onu}]
        actions += [{"do": "onu_fault", "onu": onu, "fault": fault, "active": False} for fault in _ONU_FAULTS]
        if channels:
            actions.append({"do": "drift", "onu": onu, "ghz_per_s": 0})
    return actions
