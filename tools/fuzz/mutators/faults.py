"""Faults of the fibre and the equipment, as actions."""

from random import Random
from typing import Any, NamedTuple

Order = dict[str, Any]


class Fault(NamedTuple):
    begin: Order
    end: tuple[Order, ...] = ()


def draw_fault(random: Random, onu: str, port: int, channels: int) -> Fault:
    """One that strikes this ONU, or its whole port. `channels` is 0 unless the port has several."""
    drop = {"onu": onu}
    place = drop if random.random() < 0.85 else {"port": port}
    repair, power_on = ({"do": "repair", **place},), ({"do": "power_on", **drop},)
    defect = {"do": "onu_fault", **drop, "fault": random.choice(("transmitter", "equipment", "ignores-disable"))}
    faults = [
        Fault({"do": "cut", **place}, repair),
        Fault({"do": "cut", **place}, repair),
        Fault({"do": "attenuate", **place, "db": round(random.uniform(-8, 16), 1)}, repair),
        Fault({"do": "stretch", **place, "metres": random.choice((-30, -2, 1, 3, 40, 900))}, repair),
        Fault({"do": "flap", **place, "down": f"{random.choice((1, 20, 150))}ms", "up": "30ms", "times": 3}, repair),
        Fault({"do": "power_off", **drop, "gasp": random.random() < 0.5}, power_on),
        Fault({"do": "disable", **drop}, ({"do": "enable", **drop},)),
        Fault({"do": "deactivate", **drop}),
        Fault(defect, (defect | {"active": False},)),
    ]
    if "port" in place:
        faults.append(
            Fault({"do": "set_port", **place, "enabled": False}, ({"do": "set_port", **place, "enabled": True},))
        )
    if channels:
        channel = {"port": port, "channel": random.randint(1, channels)}
        drift = {"do": "drift", **drop, "ghz_per_s": random.choice((-2, -0.2, 0.2, 2))}
        faults += [
            Fault({"do": "fail_channel", **channel}, ({"do": "restore_channel", **channel},)),
            Fault({"do": "tune", **drop, "channel": channel["channel"]}),
            Fault(drift, (drift | {"ghz_per_s": 0},)),
        ]
    return random.choice(faults)


def remedies(onus: list[str], port: int, channels: int) -> list[Order]:
    """What ends any of those faults, but for an emergency stop."""
    orders: list[Order] = [{"do": "repair", "port": port}, {"do": "set_port", "port": port, "enabled": True}]
    orders += [{"do": "restore_channel", "port": port, "channel": channel + 1} for channel in range(channels)]
    for onu in onus:
        orders += [{"do": "repair", "onu": onu}, {"do": "power_on", "onu": onu}]
        orders += [
            {"do": "onu_fault", "onu": onu, "fault": fault, "active": False}
            for fault in ("transmitter", "equipment", "ignores-disable")
        ]
        orders += [{"do": "drift", "onu": onu, "ghz_per_s": 0}] * bool(channels)
    return orders
