"""Short ways to build a PON and to read its events."""

import pytest

from ponemu.lab import Lab

A, B, C = "PONE00000001", "PONE00000002", "PONE00000003"
TDM = ["g-pon", "xg-pon", "xgs-pon", "ng-pon2"]
every_tdm = pytest.mark.parametrize("standard", TDM)


def network(standard, onus=None, seed=1, scenario=(), **port):
    onus = onus or [{"serial": A, "distance_km": 3}, {"serial": B, "distance_km": 17}]
    return {"seed": seed, "ports": [{"standard": standard, "onus": onus, **port}], "scenario": list(scenario)}


def settled(standard, onus=None, link="memory", **options):
    lab = Lab(network(standard, onus, **options), link=link)
    lab.run()
    return lab


def states(lab, serial, since=0.0):
    return [event["to"] for event in lab.events("state", onu=serial) if event["t"] >= since]


def alarms(lab, serial, name, side="olt"):
    """Each raising and clearing, in order."""
    return [event["raised"] for event in lab.events("alarm", onu=serial, name=name, side=side)]


def ploams(lab, name, **fields):
    return lab.events("ploam", name=name, **fields)
