"""The ONU's data path. It knows nothing but the MIB, so a frame passes only if the provisioning is right."""

from collections.abc import Callable, Mapping

from ...protocol import ethernet
from ...protocol.omci.codes import Me
from ...protocol.omci.mib import Mib
from ...protocol.sim.clock import SECOND
from ...protocol.standards import Standard
from ..interfaces import BridgeDevice
from .learning import Addresses
from .multicast import Snooper
from .queues import Load
from .route import Hop, Route
from .statistics import EXTENDED_PM, Statistics
from .upstream import Upstream
from .walk import Walk
from .wiring import DOWNSTREAM, UNI_CLASSES, Wiring, read

_ENCRYPTED_BOTH_WAYS = 1
_MIN_BURST_BYTES = 16 * 1024


def furthest(routes: list[Route]) -> Route:
    """The route that explains a frame's fate best: one that arrives, else the longest."""
    return max(routes, key=lambda route: (route.cause is None, len(route.hops)))


class _Path:
    """What an ONU needs only once it has seen traffic."""

    __slots__ = ("addresses", "buckets", "snooper", "statistics", "upstream", "wiring")

    def __init__(self, device: BridgeDevice, mib: Mib) -> None:
        self.wiring = Wiring(mib)
        self.addresses, self.snooper = Addresses(device.scheduler), Snooper(device.scheduler)
        self.statistics = Statistics()
        self.upstream = Upstream(device.scheduler, self.statistics)
        self.buckets: dict[tuple[object, int], tuple[float, int]] = {}
        """Each meter's tokens, and when they were counted."""


class Bridge:
    __slots__ = ("_device", "_gem_ports", "_mib_of", "_path", "_stale", "has_link", "to_uni")

    def __init__(self, device: BridgeDevice, mib_of: Callable[[], Mib]) -> None:
        self._device, self._mib_of = device, mib_of
        self._path: _Path | None = None
        self._stale = False
        self._gem_ports: tuple[frozenset[int], frozenset[int]] | None = None
        self.to_uni: Callable[[int, bytes], None] = lambda uni_index, frame: None
        self.has_link: Callable[[int], bool] = lambda uni_index: True
        """The MIB cannot tell: a cloned ONU's operational states are those of the day it was captured."""

    def mib_changed(self) -> None:
        self._gem_ports, self._stale = None, True
        if self._path and self._path.upstream.loads:
            self._reroute()

    def gem_ports(self) -> frozenset[int]:
        """The ports to listen to."""
        return self._ports()[0]

    def encrypts(self, port_id: int) -> bool:
        """Whether the port's key ring asks for upstream encryption."""
        return port_id in self._ports()[1]

    def from_uni(self, uni_index: int, frame: bytes) -> None:
        if self._is_whole(frame):
            self._forward(self.trace_up(uni_index, frame), True)

    def from_pon(self, port_id: int, frame: bytes) -> None:
        if self._is_whole(frame):
            routes, path = self.trace_down(port_id, frame), self._current()
            if port_id in path.wiring.gem_ports:
                path.statistics.count(Me.GEM_PORT, path.wiring.gem_ports[port_id], False, frame)
            self._forward(routes, False)

    def trace_up(self, uni_index: int, frame: bytes) -> list[Route]:
        """What `from_uni` would do, without doing it."""
        return self._walk().upstream(uni_index, frame)

    def trace_down(self, port_id: int, frame: bytes) -> list[Route]:
        return self._walk().downstream(port_id, frame)

    def next_frame(self, alloc_id: int) -> tuple[int, bytes] | None:
        """The next frame that the T-CONT sends, with its GEM port."""
        return self._current().upstream.take(alloc_id) if self._path else None

    def backlog_bytes(self, alloc_id: int) -> int:
        return self._current().upstream.backlog_bytes(alloc_id) if self._path else 0

    def granted(self, alloc_id: int, spare_bytes: int) -> None:
        """Serves rate-only load from what real frames left of an allocation."""
        if self._path:
            self._current().upstream.serve(alloc_id, spare_bytes)

    def flush(self) -> None:
        """Empties the queues. Offered load goes on: it comes from outside the ONU."""
        if self._path:
            self._path.upstream.flush()

    def unis(self) -> list[bool]:
        """For each UNI (Ethernet ports first, then VEIPs), whether a service is attached to it."""
        wiring = self._current().wiring
        return [uni in wiring.pointing_at for uni in wiring.unis]

    def offer(self, name: str, uni_index: int, frame: bytes, mbps: float) -> None:
        """Starts, changes or, with a rate of 0, stops a load of frames like `frame`. Its totals run on."""
        upstream, size = self._current().upstream, len(frame) + ethernet.FCS_BYTES
        upstream.count_loads()
        load = Load(uni_index, frame, size, 5 if self._device.standard == Standard.G_PON else 8)
        if old := upstream.loads.get(name):
            load.offered, load.carried, load.dropped, load.waiting = old.offered, old.carried, old.dropped, old.waiting
            load.counted = [int(total / size) for total in (old.offered, old.carried, old.dropped)]
        load.rate = mbps * 1e6 / 8 / SECOND
        upstream.loads[name] = load
        self._reroute()

    def loads(self) -> Mapping[str, Load]:
        upstream = self._current().upstream
        upstream.accrue()
        return upstream.loads

    def pm_counters(self, class_id: int, instance: int) -> Mapping[str, int]:
        """Running totals for a PM instance, by attribute key. What is left out is 0."""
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
        return path.statistics.classic(class_id, instance, faces_uni=end is not None and end[0] in UNI_CLASSES)

    def _ports(self) -> tuple[frozenset[int], frozenset[int]]:
        if self._gem_ports is None:
            mib = self._mib_of()
            ports = [values for instance in mib.instances(Me.GEM_PORT) if (values := read(mib, Me.GEM_PORT, instance))]
            self._gem_ports = (
                frozenset(port["port_id"] for port in ports if port["direction"] & DOWNSTREAM),
                frozenset(port["port_id"] for port in ports if port["encryption_key_ring"] == _ENCRYPTED_BOTH_WAYS),
            )
        return self._gem_ports

    def _current(self) -> _Path:
        path = self._path
        if path is None:
            path = self._path = _Path(self._device, self._mib_of())
            self._stale = False
        elif self._stale:
            self._stale = False
            wiring = path.wiring = Wiring(self._mib_of())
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
        return Walk(path.wiring, path.addresses, path.snooper, self.has_link, self._device.standard == Standard.G_PON)

    def _is_whole(self, frame: bytes) -> bool:
        if len(frame) < ethernet.HEADER_BYTES:
            self._device.log.discard("bridge", "too-short")
        return len(frame) >= ethernet.HEADER_BYTES

    def _forward(self, routes: list[Route], upstream: bool) -> None:
        """Forked routes share their beginnings, which must count, meter and take effect only once."""
        path = self._current()
        for effect in {id(effect): effect for route in routes for effect in route.effects}.values():
            effect()
        passed: dict[int, Hop] = {}
        conforms: dict[tuple[object, int], bool] = {}
        best, deliveries = furthest(routes), []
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

    def _conforms(self, path: _Path, meter: tuple[object, int], size: int) -> bool:
        """A token bucket at the peak rate."""
        descriptor, now = path.wiring.get(Me.TRAFFIC_DESCRIPTOR, meter[1]), self._device.scheduler.now
        assert descriptor is not None
        depth = max(descriptor["pbs"], _MIN_BURST_BYTES)
        tokens, then = path.buckets.get(meter, (depth, now))
        tokens = min(depth, tokens + descriptor["pir"] * (now - then) / SECOND)
        path.buckets[meter] = tokens - size if tokens >= size else tokens, now
        return tokens >= size
