"""Frames and load at an ONU's UNIs. Frames are hex; a `uni` of None is one that has a service."""

from ....protocol import ethernet
from ....protocol.errors import ActionError, NotFoundError
from ....protocol.json_types import JsonObject
from ....protocol.omci.catalog import class_name
from ....protocol.omci.codes import Me
from ....protocol.sim.clock import SECOND
from ...bridge.bridge import furthest
from ...bridge.route import Route
from ...onu import Onu
from ...tc.tdm import TdmOnu
from .base import command

_MAX_LOADS = 64


def _tdm(onu: Onu) -> TdmOnu:
    if not isinstance(onu, TdmOnu):
        raise ActionError("a PtP WDM ONU passes its client's bytes unchanged and has no bridge; use send_client")
    return onu


@command
def find_uni(onu: Onu, uni: int | None) -> int:
    """Check a UNI's index or, given None, choose one."""
    served = _tdm(onu).bridge.unis()
    if uni is None:
        veips = [index for index, (class_id, _) in enumerate(onu.agent.profile.uni_names) if class_id == Me.VEIP]
        # A VEIP comes first, as it does for `provision`: a gateway may have bridged its Ethernet ports by itself.
        return min(range(len(served)), key=lambda index: (not served[index], index not in veips), default=0)
    if not 0 <= uni < len(served):
        raise NotFoundError(f"{onu.log.onu} has no UNI {uni}; it has {len(served)}, numbered from 0")
    return uni


@command
def inject(onu: Onu, uni: int | None, frame: str, count: int = 1) -> int:
    uni = find_uni(onu, uni)
    data = bytes.fromhex(frame)
    for _ in range(count):
        if onu.onu_id is None:
            onu.log.discard("bridge", "not-in-service")
        else:
            _tdm(onu).bridge.from_uni(uni, data)
    return uni


@command
def trace_up(onu: Onu, uni: int | None, frame: str) -> list[JsonObject]:
    routes = _tdm(onu).bridge.trace_up(find_uni(onu, uni), bytes.fromhex(frame))
    return _describe_routes(onu, routes)


@command
def trace_down(onu: Onu, port_id: int, frame: str) -> list[JsonObject]:
    return _describe_routes(onu, _tdm(onu).bridge.trace_down(port_id, bytes.fromhex(frame)))


def _describe_routes(onu: Onu, routes: list[Route]) -> list[JsonObject]:
    """Describe the routes that arrive or, if none does, the one that got furthest."""
    described = []
    for route in [route for route in routes if route.cause is None] or [furthest(routes)]:
        hops = [
            {
                "entity": class_name(hop.class_id),
                "class_id": int(hop.class_id),
                "instance": hop.instance,
                "tags": ethernet.summary(hop.frame),
                "note": hop.text,
            }
            for hop in route.hops
        ]
        entry = {"hops": hops, "cause": route.cause, "hex": route.frame.hex(), "uni": route.uni, "alloc_id": None}
        if route.exit:
            held = route.exit.alloc_id in _tdm(onu).alloc_ids.held
            entry |= {"gem_port": route.exit.port_id, "alloc_id": route.exit.alloc_id, "alloc_id_held": held}
        described.append(entry)
    return described


@command
def offer(onu: Onu, name: str, uni: int | None, frame: str, mbps: float) -> None:
    loads = _tdm(onu).bridge.loads()
    if name not in loads and len(loads) >= _MAX_LOADS:
        raise ActionError(f"an ONU takes {_MAX_LOADS} loads; use the name of an earlier one")
    _tdm(onu).bridge.offer(name, find_uni(onu, uni), bytes.fromhex(frame), mbps)


@command
def offered_loads(onu: Onu) -> dict[str, JsonObject]:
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
        for name, load in _tdm(onu).bridge.loads().items()
    }
