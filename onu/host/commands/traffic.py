"""Frames and load at an ONU's UNIs. Frames are hex; a `uni` of None is one that has a service."""

from typing import Any

from ....protocol import ethernet
from ....protocol.errors import ActionError, NotFoundError
from ....protocol.omci.catalog import class_name
from ....protocol.omci.codes import Me
from ....protocol.sim.clock import SECOND
from ...bridge.bridge import furthest
from ...bridge.route import Route
from ...onu import Onu
from .base import command

_MAX_LOADS = 64


@command
def find_uni(onu: Onu, uni: int | None) -> int:
    served = onu.bridge.unis()
    if uni is None:
        veips = [index for index, name in enumerate(onu.agent.profile.uni_names) if name[0] == Me.VEIP]
        # A VEIP comes first, as it does for `provision`: a gateway may have bridged its Ethernet ports by itself.
        return min(range(len(served)), key=lambda index: (not served[index], index not in veips), default=0)
    if not 0 <= uni < len(served):
        raise NotFoundError(f"{onu.log.onu} has no UNI {uni}; it has {len(served)}, numbered from 0")
    return uni


@command
def inject(onu: Onu, uni: int | None, frame: str, count: int = 1) -> int:
    uni, data = find_uni(onu, uni), bytes.fromhex(frame)
    for _ in range(count):
        if onu.onu_id is None:
            onu.log.discard("bridge", "not-in-service")
        else:
            onu.bridge.from_uni(uni, data)
    return uni


@command
def trace_up(onu: Onu, uni: int | None, frame: str) -> list[dict[str, Any]]:
    routes = onu.bridge.trace_up(find_uni(onu, uni), bytes.fromhex(frame))
    return _told(onu, routes)


@command
def trace_down(onu: Onu, port_id: int, frame: str) -> list[dict[str, Any]]:
    return _told(onu, onu.bridge.trace_down(port_id, bytes.fromhex(frame)))


def _told(onu: Onu, routes: list[Route]) -> list[dict[str, Any]]:
    """The routes that arrive or, if none does, the one that got furthest."""
    told = []
    for route in [route for route in routes if route.cause is None] or [furthest(routes)]:
        hops = [
            {
                "entity": class_name(hop.class_id),
                "class_id": int(hop.class_id),
                "instance": hop.instance,
                "tags": ethernet.summary(hop.frame),
                "note": hop.words,
            }
            for hop in route.hops
        ]
        entry = {"hops": hops, "cause": route.cause, "hex": route.frame.hex(), "uni": route.uni, "alloc_id": None}
        if route.exit:
            held = route.exit.alloc_id in getattr(onu, "alloc_ids", (route.exit.alloc_id,))
            entry |= {"gem_port": route.exit.port_id, "alloc_id": route.exit.alloc_id, "alloc_id_held": held}
        told.append(entry)
    return told


@command
def offer(onu: Onu, name: str, uni: int | None, frame: str, mbps: float) -> None:
    loads = onu.bridge.loads()
    if name not in loads and len(loads) >= _MAX_LOADS:
        raise ActionError(f"an ONU takes {_MAX_LOADS} loads; use the name of an earlier one")
    onu.bridge.offer(name, find_uni(onu, uni), bytes.fromhex(frame), mbps)


@command
def offered_loads(onu: Onu) -> dict[str, dict[str, Any]]:
    return {
        name: {
            "uni": load.uni,
            "alloc_id": load.route.exit.alloc_id if load.route.exit else None,
            "offered_mbps": round(load.rate * SECOND * 8e-6, 6),
            "carried_mbps": round(load.recent_rate(onu.scheduler.now) * SECOND * 8e-6, 3),
            "offered_bytes": round(load.offered),
            "carried_bytes": round(load.carried),
            "dropped_bytes": round(load.dropped),
            "queued_bytes": round(load.waiting),
        }
        for name, load in onu.bridge.loads().items()
    }
