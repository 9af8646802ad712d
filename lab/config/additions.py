"""Plans an ONU that joins a network which is already running."""

from collections.abc import Container, Iterator, Mapping
from itertools import count

from ...olt.settings import KnownOnu
from ...protocol.errors import NotFoundError
from ..onu_plan import OnuPlan
from ..topology import PortPlan, Topology
from .document import Document
from .onu_model import OnuEntry
from .place import Place
from .scalars import fold


def automatic_serials(first: int = 1) -> Iterator[str]:
    return (f"OPEN{number:08X}" for number in count(first))


def plan_onu(
    plan: Topology, port: int, onu: Mapping[str, object], taken_serials: Container[str]
) -> tuple[OnuPlan, KnownOnu]:
    """Plan the ONU of the action `add_onu`. `onu` is an entry of `onus`; without a serial it gets the next free one."""
    if not 0 <= port < len(plan.ports):
        raise NotFoundError(f"there is no port {port}; allowed: 0 to {len(plan.ports) - 1}")
    return plan_addition(plan.ports[port], onu, taken_serials, Place(Document(dict(onu), "onu"), {}))


def plan_addition(
    port: PortPlan, onu: Mapping[str, object], taken_serials: Container[str], place: Place
) -> tuple[OnuPlan, KnownOnu]:
    """Return one more ONU for a port, and what the OLT is told of it."""
    has_count = any(fold(str(key)) == "count" for key in onu)
    with place.locating_errors():
        entry = OnuEntry.model_validate(dict(onu) if has_count else {"count": 1, **onu})
    if entry.number != 1:
        raise (place / "count").error("ONUs are added one at a time")
    automatic = automatic_serials(port.onu_planner.first_automatic_serial)
    serial = entry.serial or next(serial for serial in automatic if serial not in taken_serials)
    if serial in taken_serials:
        raise (place / "serial").error(f"{serial} is already in use")
    if port.onu_planner.tree:
        port.onu_planner.tree.vacate(taken_serials)
    position = int(serial[-4:], 16) - 1  # spreads added ONUs over the channels
    (planned,), known = port.onu_planner.plan(entry, [serial], position, place)
    if all(planned.onu.optics.up.rate_mbps != its.optics.up.rate_mbps for its in port.olt.upstreams):
        raise place.error("the port does not receive this ONU's upstream rate; give it `dual_rate: true`")
    return planned, known
