"""Plans an ONU that joins a network which is already running."""

from collections.abc import Container, Iterator, Mapping
from itertools import count
from typing import Any

from ...olt.settings import KnownOnu
from ...protocol.errors import NotFoundError
from ..topology import OnuPlan, PortPlan, Topology
from .document import Document
from .onu_model import Onus
from .place import Place
from .scalars import fold


def automatic_serials(first: int = 1) -> Iterator[str]:
    return (f"OPEN{number:08X}" for number in count(first))


def plan_onu(
    plan: Topology, port: int, onu: Mapping[str, Any], taken_serials: Container[str]
) -> tuple[OnuPlan, KnownOnu]:
    """`onu` is an entry of a port's `onus`; without a serial it gets the next free one."""
    if not 0 <= port < len(plan.ports):
        raise NotFoundError(f"there is no port {port}; allowed: 0 to {len(plan.ports) - 1}")
    return plan_addition(plan.ports[port], onu, taken_serials, Place(Document(dict(onu), "onu"), {}))


def plan_addition(
    port: PortPlan, onu: Mapping[str, Any], taken_serials: Container[str], place: Place
) -> tuple[OnuPlan, KnownOnu]:
    with place.blamed():
        entry = Onus.model_validate(dict(onu) if "count" in map(fold, map(str, onu)) else {"count": 1, **onu})
    if entry.number != 1:
        raise (place / "count").refusal("ONUs are added one at a time")
    automatic = automatic_serials(port.onu_planner.first_automatic_serial)
    serial = entry.serial or next(serial for serial in automatic if serial not in taken_serials)
    if serial in taken_serials:
        raise (place / "serial").refusal(f"{serial} is already in use")
    position = int(serial[-4:], 16) - 1  # spreads added ONUs over the channels
    (planned,), known = port.onu_planner.plan(entry, [serial], position, place)
    if all(planned.onu.optics.up.rate_mbps != its.optics.up.rate_mbps for its in port.olt.upstreams):
        raise place.refusal("the port does not receive this ONU's upstream rate; give it `dual_rate: true`")
    return planned, known
