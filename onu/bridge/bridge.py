"""The bridge as the ONU uses it: frames in, frames out, and what waits for grants."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from ...protocol import ethernet
from ...protocol.omci.codes import Me
from ...protocol.omci.mib import Mib
from ...protocol.sim.clock import SECOND
from ..interfaces import BridgeDevice
from .learning import Addresses
from .multicast import Snooper
from .queues import Load
from .route import Hop, Meter, Route
from .statistics import EXTENDED_PM, Statistics
from .upstream import Upstream
from .walk import Walk
from .wiring import DOWNSTREAM, UNI_CLASSES, Wiring, read

_ENCRYPTED_BOTH_WAYS = 1
_MIN_BURST_BYTES = 16 * 1024


def furthest(routes: list[Route]) -> Route:
    """Return the route that explains a frame's fate best: one that arrives, else the longest."""
    return max(routes, key=lambda route: (route.cause is None, len(route.hops)))


class _Ports(NamedTuple):
    """The GEM ports that receive, and those whose upstream is encrypted."""

    downstream: frozenset[int]
    encrypted: frozenset[int]


class _DataPath:
    """What an ONU needs only once it has seen traffic."""

    __slots__ = ("addresses", "buckets", "snooper", "statistics", "upstream", "wiring")

    def __init__(self, device: BridgeDevice, mib: Mib) -> None:
        self.wiring = Wiring(mib)
        self.addresses = Addresses(device.scheduler)
        self.snooper = Snooper(device.scheduler)
        self.statistics = Statistics()
        self.upstream = Upstream(device.scheduler, self.statistics)
        self.buckets: dict[Meter, tuple[float, int]] = {}
        """Each meter's tokens, and when they were counted."""


class Bridge:
    """All the MAC bridges, mappers and GEM ports of one ONU."""

    __slots__ = ("_device", "_gem_ports", "_mib_of", "_path", "_stale", "has_link", "to_uni")

    def __init__(self, device: BridgeDevice, mib_of: Callable[[], Mib]) -> None:
        self._device = device
        self._mib_of = mib_of
        self._path: _DataPath | None = None
        self._stale = False
        self._gem_ports: _Ports | None = None
        self.to_uni: Callable[[int, bytes], None] = lambda uni_index, frame: None
        self.has_link: Callable[[int], bool] = lambda uni_index: True
        """Whether a UNI's cable is in. The MIB cannot tell, since a cloned ONU's states are those of its capture."""

    def mib_changed(self) -> None:
        self._gem_ports = None
        self._stale = True
        if self._path and self._path.upstream.loads:
            self._reroute()

    def gem_ports(self) -> frozenset[int]:
        """Return the ports to listen to."""
        return self._ports().downstream

    def encrypts(self, port_id: int) -> bool:
        """Tell whether the port's key ring asks for upstream encryption."""
        return port_id in self._ports().encrypted

    def from_uni(self, uni_index: int, frame: bytes) -> None:
        if self._is_whole(frame):
            self._forward(self.trace_up(uni_index, frame), upstream=True)

    def from_pon(self, port_id: int, frame: bytes) -> None:
        if self._is_whole(frame):
            routes = self.trace_down(port_id, frame)
            path = self._current()
            if port_id in path.wiring.gem_ports:
                path.statistics.count(Me.GEM_PORT, path.wiring.gem_ports[port_id], False, frame)
            self._forward(routes, upstream=False)

    def trace_up(self, uni_index: int, frame: bytes) -> list[Route]:
        """Return what `from_uni` would do, without doing it."""
        return self._walk().upstream(uni_index, frame)

    def trace_down(self, port_id: int, frame: bytes) -> list[Route]:
        return self._walk().downstream(port_id, frame)

    def next_frame(self, alloc_id: int) -> tuple[int, bytes] | None:
        """Return the next frame that the T-CONT sends, with its GEM port."""
        return self._current().upstream.take(alloc_id) if self._path else None

    def backlog_bytes(self, alloc_id: int) -> int:
        return self._current().upstream.backlog_bytes(alloc_id) if self._path else 0

    def granted(self, alloc_id: int, spare_bytes: int) -> None:
        """Serve rate-only load from what real frames left of an allocation."""
        if self._path:
            self._current().upstream.serve(alloc_id, spare_bytes)

    def flush(self) -> None:
        """Empty the queues. Offered load goes on: it comes from outside the ONU."""
        if self._path:
            self._path.upstream.flush()

    def unis(self) -> list[bool]:
        """Tell, for each UNI (Ethernet ports first, then VEIPs), whether a service is attached to it."""
        wiring = self._current().wiring
        return [uni in wiring.pointing_at for uni in wiring.unis]

    def offer(self, name: str, uni_index: int, frame: bytes, mbps: float) -> None:
        """Start, change or, with a rate of 0, stop a load of frames like `frame`. Its totals run on."""
        upstream = self._current().upstream
        size = len(frame) + ethernet.FCS_BYTES
        upstream.count_loads()
        load = Load(uni_index, frame, size, self._device.standard.spec.gem_header_bytes)
        if old := upstream.loads.get(name):
            load.offered = old.offered
            load.carried = old.carried
            load.dropped = old.dropped
            load.waiting = old.waiting
            load.counted = load.frames()
        load.rate = mbps * 1e6 / 8 / SECOND
        upstream.loads[name] = load
        self._reroute()

    def loads(self) -> Mapping[str, Load]:
        upstream = self._current().upstream
        upstream.accrue()
        return upstream.loads

    def pm_counters(self, class_id: int, instance: int) -> Mapping[str, int]:
        """Return running totals for a PM instance, by attribute key. What is left out is 0."""
        if self._path is None:
            return {}
        path = self._current()
        path.upstream.count_loads()
        if class_id in EXTENDED_PM:
            values = read(self._mib_of(), class_id, instance)
            return path.statistics.extended(values["control_block"]) if values else {}
        if class_id == Me.MULTICAST_MONITOR:
            return {
                "current_multicast_bandwidth": sum(path.snooper.groups(instance).values()),
                "join_messages_counter": path.snooper.joins.get(instance, 0),
                "bandwidth_exceeded_counter": path.snooper.over_bandwidth.get(instance, 0),
            }
        end = path.wiring.end_of(instance)
        return path.statistics.classic(class_id, instance, faces_uni=end is not None and end.class_id in UNI_CLASSES)

    def _ports(self) -> _Ports:
        if self._gem_ports is None:
            mib = self._mib_of()
            ports = [values for instance in mib.instances(Me.GEM_PORT) if (values := read(mib, Me.GEM_PORT, instance))]
            self._gem_ports = _Ports(
                frozenset(port["port_id"] for port in ports if port["direction"] & DOWNSTREAM),
                frozenset(port["port_id"] for port in ports if port["encryption_key_ring"] == _ENCRYPTED_BOTH_WAYS),
            )
        return self._gem_ports

    def _current(self) -> _DataPath:
        """Return the data path, brought into line with the MIB."""
        path = self._path
        if path is None:
            path = _DataPath(self._device, self._mib_of())
            self._path = path
            self._stale = False
        elif self._stale:
            self._stale = False
            wiring = Wiring(self._mib_of())
            path.wiring = wiring
            path.addresses.keep_only(wiring.members)
            path.snooper.keep_only(wiring)
            path.buckets.clear()
            path.upstream.rewire(wiring, lambda load: furthest(self.trace_up(load.uni, load.frame)))
        return path

    def _reroute(self) -> None:
        self._stale = True
        if any(load.admitted for load in self._current().upstream.loads.values()):
            self._device.request_grant()

    def _walk(self) -> Walk:
        path = self._current()
        return Walk(path.wiring, path.addresses, path.snooper, self.has_link, self._device.standard)

    def _is_whole(self, frame: bytes) -> bool:
        if len(frame) < ethernet.HEADER_BYTES:
            self._device.log.discard("bridge", "too-short")
            return False
        return True

    def _forward(self, routes: list[Route], upstream: bool) -> None:
        """Carry out a frame's routes. Forked ones share their beginnings, which count and take effect only once."""
        path = self._current()
        for effect in {id(effect): effect for route in routes for effect in route.effects}.values():
            effect()
        passed: dict[int, Hop] = {}
        conforms: dict[Meter, bool] = {}
        best = furthest(routes)
        deliveries = []
        for route in routes:
            arrived = route.hops[:-1] if route.cause else route.hops
            passed |= {id(hop): hop for hop in arrived}
            if route.cause:
                continue
            for meter in route.meters:
                if meter not in conforms:
                    conforms[meter] = self._conforms(path, meter, len(route.frame) + ethernet.FCS_BYTES)
            if not all(conforms[meter] for meter in route.meters):
                route.cause = "policed"
            elif route.exit:
                queue = path.upstream.queue_for(path.wiring, route.exit)
                if not queue.put(route.exit, route.frame):
                    route.cause = "queue-full"
                elif len(queue.frames) == 1:
                    self._device.request_grant()
            elif route.uni is not None:
                deliveries.append((route.uni, route.frame))
        path.statistics.passed(passed.values(), upstream)
        if best.cause and all(route.cause for route in routes):
            path.statistics.dropped(best.hops, upstream, best.cause)
            if best.cause != "not-joined":  # every ONU sees every stream; that is no fault
                self._device.log.discard("bridge", best.cause)
        for uni_index, frame in deliveries:
            self.to_uni(uni_index, frame)

    def _conforms(self, path: _DataPath, meter: Meter, size: int) -> bool:
        """Take a frame's size from a token bucket at the peak rate, and return whether there was enough."""
        descriptor = path.wiring.get(Me.TRAFFIC_DESCRIPTOR, meter.descriptor)
        now = self._device.scheduler.now
        assert descriptor is not None
        depth = max(descriptor["pbs"], _MIN_BURST_BYTES)
        tokens, then = path.buckets.get(meter, (depth, now))
        tokens = min(depth, tokens + descriptor["pir"] * (now - then) / SECOND)
        conforms = tokens >= size
        if conforms:
            tokens -= size
        path.buckets[meter] = tokens, now
        return conforms
