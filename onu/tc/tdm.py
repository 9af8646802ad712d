"""An ONU that shares its fibre in time: it reads frames, and sends bursts when they grant it."""

from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import lru_cache, partial
from typing import Any, ClassVar, NamedTuple

from ...protocol import pmd
from ...protocol.codec.records import Record
from ...protocol.codec.tuples import quickly
from ...protocol.errors import WireError
from ...protocol.ethernet import with_fcs, without_fcs
from ...protocol.link.light import STANDARD_CODES, BurstHeader
from ...protocol.ploam_sets import ploam_set
from ...protocol.sim.clock import FRAME
from ...protocol.tc.framing import Allocation, DownFrame, Filled, Fragment, Framing, Grant, UpBurst
from ...protocol.tc.gem import Reassembler, Segmenter
from ...protocol.tc.ploam import Ploam, PloamSet
from ..counters import Counted
from ..onu import Onu, Outlet
from ..settings import OnuSettings
from ..states import OPERATING, State, Stimulus

_NOTHING, _NO_BACKLOG = Filled(), Filled((), 0)
_BETWEEN_FRAMES = DownFrame(0)
_GRANT, _GEM_FRAMES_DOWN, _GEM_FRAMES_UP = Stimulus.GRANT, Counted.GEM_FRAMES_DOWN, Counted.GEM_FRAMES_UP
"""Looking up a member of an enum is slow."""
_ROGUE_FRAMES = 4
_MAX_ALLOC_IDS = 64


class Overhead(NamedTuple):
    """How a burst begins."""

    preamble_bits: int
    delimiter: bytes
    fec: bool


@lru_cache(maxsize=64)
def open_ploam(ploams: PloamSet, data: bytes, key: bytes | None = None) -> Ploam | str:
    """The message, or why it is unusable. The cache lets all ONUs share the work on a broadcast."""
    if not ploams.verify(data, "down", key):
        return "bad-check"
    try:
        return ploams.decode(data, "down")
    except WireError as error:
        return error.cause


class TdmOnu(Onu):
    handlers: ClassVar[Mapping[type[Record], str]]
    """The method for each downstream message; it takes the body."""
    most_queued_ploams: ClassVar[int]
    delay_unit_ticks: int

    def __init__(self, settings: OnuSettings, seed: int, drop: int, port: int, outlet: Outlet, now: int) -> None:
        super().__init__(settings, seed, drop, port, outlet, now)
        self.ploams = ploam_set(settings.standard)
        self.framing = self.shared_framing(settings.optics)
        self.eqd_ticks = 0
        self.alloc_ids: tuple[int, ...] = ()
        self.omci_port: int | None = None
        self.ploam_queue: list[tuple[Record, int]] = []
        self.frame_arrival = 0
        self.frame = _BETWEEN_FRAMES
        self.message = b""
        """The PLOAM message being handled."""
        self._parity = 0
        self._last_sent: tuple[UpBurst | None, Grant | None, bytes, int, int] = None, None, b"", 0, 0
        self._segmenters: dict[int, Segmenter] = {}
        self._reassembler = Reassembler()

    @classmethod
    @abstractmethod
    def make_framing(cls, optics: pmd.Optics) -> Framing: ...

    @classmethod
    @lru_cache(maxsize=64)
    def shared_framing(cls, optics: pmd.Optics) -> Framing:
        """For bursts, whose coding keeps no state."""
        return cls.make_framing(optics)

    @abstractmethod
    def serial_alloc_ids(self) -> tuple[int, ...]: ...

    @abstractmethod
    def overhead(self, grant: Grant) -> Overhead | None:
        """None if the grant names a burst profile that the ONU lacks."""

    @abstractmethod
    def idle_ploam(self) -> Record: ...

    @abstractmethod
    def downstream_key(self, fragment: Fragment) -> bytes | None:
        """None for a clear fragment. Raises `WireError` if the key is missing."""

    def ploam_key(self, data: bytes, direction: Any) -> bytes | None:
        return None

    def protect(self, fragment: Fragment) -> Fragment:
        """Marks an upstream fragment for encryption."""
        return fragment

    def unknown_message(self) -> None:
        """An intact message for this ONU has a type that it does not know."""

    def listens_for(self) -> frozenset[Hashable]:
        """What a frame must hold to concern this ONU, so that a host need not show it the rest."""
        if not self.receiver.synced:
            return frozenset()
        keys: list[Hashable] = ["broadcasts", self.serial]
        if self.state not in OPERATING:
            keys.append("profiles")
        if "rogue" in self.faults:
            keys.append("everything")
        if self.onu_id is None:
            keys += [("alloc", alloc_id) for alloc_id in self.serial_alloc_ids()]
        else:
            keys += [("onu", self.onu_id), *(("alloc", alloc_id) for alloc_id in self.alloc_ids)]
            keys += [
                ("gem", port_id) for port_id in (self.omci_port, *(self._bridge.gem_ports() if self._bridge else ()))
            ]
        return frozenset(keys)

    def receive(self, frame: DownFrame, arrival: int) -> None:
        """Takes a frame, or the parts of it that `listens_for` asks for."""
        if self.observer is None:
            self._receive_frame(frame, arrival)
        else:
            with self.observer.receiving_frame(frame, arrival):
                self._receive_frame(frame, arrival)

    def _receive_frame(self, frame: DownFrame, arrival: int) -> None:
        if not self.receiver.synced:
            return
        self.frame, self.frame_arrival = frame, arrival
        for layer, cause in frame.faults:
            self.counted[Counted.HEC_ERRORS] += 1
            self.log.discard(layer, cause)
        for data in frame.ploams:
            if self.observer is None:
                self._receive_ploam(data)
            else:
                with self.observer.receiving_ploam(data):
                    self._receive_ploam(data)
        if frame.fragments and self.state in OPERATING:
            self._receive_fragments(frame.fragments)
        for grant in frame.grants:
            alloc_id = grant.allocations[0].alloc_id
            if alloc_id in self.alloc_ids:
                self.fire(_GRANT, grant)
            elif grant.ploam and self.onu_id is None and alloc_id in self.serial_alloc_ids():
                self.fire(Stimulus.SERIAL_GRANT, grant)
        if self.faults and "rogue" in self.faults and frame.grants and self.state is not State.O7:
            self.emit_burst(arrival + self.response_ticks, _ROGUE_FRAMES * FRAME, Overhead(0, b"", False), b"")
        self.frame = _BETWEEN_FRAMES

    def is_addressed(self, address: int) -> bool:
        return address == self.onu_id or address == self.ploams.broadcast_onu_id

    def _receive_ploam(self, data: bytes) -> None:
        if not self.is_addressed(self.ploams.address(data)):
            return
        self.counted[Counted.PLOAM_DOWN] += 1
        self.message = data
        message = open_ploam(self.ploams, data, self.ploam_key(data, "down"))
        if isinstance(message, str):
            self.log.discard("ploam", message)
            if message == "bad-check":
                self.counted[Counted.PLOAM_CHECK_ERRORS] += 1
            else:
                self.unknown_message()
            return
        self.counted[message.body.wire_name] += 1
        if handler := _handler(type(self), type(message.body)):
            handler(self, message.body)

    @property
    def directed(self) -> bool:
        """Whether the message being handled is for this ONU alone."""
        return self.ploams.address(self.message) == self.onu_id

    def _receive_fragments(self, fragments: Iterable[Fragment]) -> None:
        for fragment in fragments:
            port_id, payload = fragment.port_id, fragment.payload
            if port_id != self.omci_port and not (self._bridge and port_id in self._bridge.gem_ports()):
                continue
            self.counted[_GEM_FRAMES_DOWN] += 1
            try:
                if key := self.downstream_key(fragment):
                    payload = self.framing.decrypt(fragment, key, self.frame.counter, False)
                sdu = self._reassembler.add(port_id, payload, fragment.last)
            except WireError as error:
                self.log.discard(error.layer, error.cause)
                continue
            if sdu is None:
                continue
            if port_id == self.omci_port:
                if self.observer is None:
                    self.receive_omci(sdu)
                else:
                    with self.observer.receiving_omci(sdu):
                        self.receive_omci(sdu)
            elif (ethernet := without_fcs(sdu)) is None:
                self.log.discard("ethernet", "bad-fcs")
            else:
                self.bridge.from_pon(port_id, ethernet)

    def take_onu_id(self, body: Any) -> None:
        self.onu_id = body.assigned_onu_id
        self.alloc_ids = (body.assigned_onu_id,)

    def release_identity(self, _: object = None) -> None:
        super().release_identity()
        self.alloc_ids, self.omci_port, self.eqd_ticks, self._parity = (), None, 0, 0
        self.control_waiting = False
        self.ploam_queue.clear()
        self.drop_partial_sdus()

    def drop_partial_sdus(self) -> None:
        self._segmenters.clear()
        self._reassembler = Reassembler()

    def take_delay(self, body: Any) -> None:
        self.eqd_ticks = body.eqd_bits * self.delay_unit_ticks

    def step_delay(self, bits: int, decrease: bool) -> None:
        self.eqd_ticks = max(0, self.eqd_ticks + (-bits if decrease else bits) * self.delay_unit_ticks)

    def set_alloc_id(self, alloc_id: int, held: bool) -> bool:
        """Whether that is an Alloc-ID which may be given or taken."""
        others = tuple(other for other in self.alloc_ids if other != alloc_id)
        if alloc_id < self.framing.first_alloc_id or (held and len(others) >= _MAX_ALLOC_IDS):
            return False
        self.alloc_ids = (*others, alloc_id) if held else others
        self.changed = True
        if not held:
            self._segmenters.pop(alloc_id, None)
        elif self._bridge and self._bridge.backlog_bytes(alloc_id):
            self.wants_poll = True
        return True

    def queue_ploam(self, body: Record, seq: int = 0) -> None:
        if len(self.ploam_queue) >= self.most_queued_ploams:
            self.log.discard("ploam", "queue-full")
        else:
            self.ploam_queue.append((body, seq))
            self.control_waiting = True

    def seal_ploam(self, body: Record, seq: int = 0) -> bytes:
        """Encodes a message as it leaves."""
        message = Ploam(self.ploams.broadcast_onu_id if self.onu_id is None else self.onu_id, body, seq)
        data = self.ploams.encode(message, "up")
        if key := self.ploam_key(data, "up"):
            data = self.ploams.encode(message, "up", key)
        self.counted[Counted.PLOAM_UP] += 1
        self.counted[body.wire_name] += 1
        self.log.emit("ploam", direction="up", name=body.wire_name, hex=data.hex())
        return data

    def can_answer(self, grant: Grant) -> Overhead | None:
        return None if "transmitter" in self.faults else self.overhead(grant)

    def send_alone(self, grant: Grant, body: Record, delay_ticks: int, seq: int = 0) -> None:
        """Answers with one PLOAM message and nothing else, as an ONU does that is not in service."""
        if grant.ploam and (overhead := self.can_answer(grant)):
            grant = grant._replace(allocations=grant.allocations[:1])
            filled = [_NO_BACKLOG if grant.allocations[0].dbru else _NOTHING]
            self._send(grant, overhead, filled, self.seal_ploam(body, seq), delay_ticks)

    def fill_grant(self, grant: Grant) -> None:
        overhead = self.can_answer(grant)
        if overhead is None:
            return
        ploam = None
        if grant.ploam:
            ploam = (
                self.seal_ploam(*self.ploam_queue.pop(0)) if self.ploam_queue else self.seal_ploam(self.idle_ploam())
            )
        filled = []
        for allocation in grant.allocations:
            if allocation.alloc_id == self.onu_id:
                filled.append(self._fill_omci(allocation))
            elif allocation.alloc_id in self.alloc_ids:
                filled.append(self._fill_data(allocation))
            else:
                grant = grant._replace(allocations=grant.allocations[: len(filled)])
                break
        self._send(grant, overhead, filled, ploam, self.eqd_ticks)

    def _fill_omci(self, allocation: Allocation) -> Filled:
        if allocation.dbru:
            self.control_waiting = False  # this burst tells the OLT what is left
        if not self.omci_queue and allocation.alloc_id not in self._segmenters:
            return _NO_BACKLOG if allocation.dbru else _NOTHING
        fragments, rest_bytes = self._segment(allocation, self._next_omci_sdu)
        for message in self.omci_queue:
            rest_bytes += len(message) + 4
        return quickly(Filled, (fragments, rest_bytes if allocation.dbru else None))

    def _next_omci_sdu(self) -> tuple[int, bytes] | None:
        return (self.omci_port, self.next_omci()) if self.omci_queue and self.omci_port is not None else None

    def _fill_data(self, allocation: Allocation) -> Filled:
        alloc_id, room_bytes, dbru = allocation
        if self._bridge is None:
            return _NO_BACKLOG if dbru else _NOTHING
        fragments, rest_bytes = self._segment(allocation, partial(self._next_data_sdu, alloc_id))
        if room_bytes:
            used_bytes = sum(self.framing.gem_bytes(len(fragment.payload)) for fragment in fragments)
            self._bridge.granted(alloc_id, room_bytes - used_bytes)
        backlog_bytes = rest_bytes + self._bridge.backlog_bytes(alloc_id)
        return Filled([self.protect(fragment) for fragment in fragments], backlog_bytes if dbru else None)

    def _next_data_sdu(self, alloc_id: int) -> tuple[int, bytes] | None:
        while queued := self.bridge.next_frame(alloc_id):
            if queued[0] <= self.framing.max_port_id:
                return queued[0], with_fcs(queued[1])
            self.log.discard("gem", "bad-port-id")
        return None

    def _segment(
        self, allocation: Allocation, next_sdu: Callable[[], tuple[int, bytes] | None]
    ) -> tuple[list[Fragment], int]:
        segmenter = self._segmenters.pop(allocation.alloc_id, None) or Segmenter()
        fragments = segmenter.take(next_sdu, allocation.payload_bytes, self.framing) if allocation.payload_bytes else []
        if rest_bytes := segmenter.pending_bytes:
            self._segmenters[allocation.alloc_id] = segmenter
        self.counted[_GEM_FRAMES_UP] += len(fragments)
        return fragments, rest_bytes

    def _send(self, grant: Grant, overhead: Overhead, filled: list[Filled], ploam: bytes | None, delay: int) -> None:
        framing = self.framing
        if grant.fec != overhead.fec:
            grant = quickly(Grant, (*grant[:4], overhead.fec, *grant[5:]))
        onu_id = framing.broadcast_onu_id if self.onu_id is None else self.onu_id
        more, rdi = bool(self.ploam_queue), "RDI" in self.log.alarms
        burst = quickly(UpBurst, (onu_id, filled, ploam, more, self.gasping, rdi, (), self._parity))
        # An idle ONU sends the same bytes again and again.
        last_idle, last_grant, data, parity, duration = self._last_sent
        if grant != last_grant:
            last_idle, duration = None, framing.burst_ticks(grant)
        if burst != last_idle:
            data = framing.encode_burst(burst, grant, self.frame.counter)
            parity = framing.burst_parity(data)
            self._last_sent = burst if filled.count(_NO_BACKLOG) == len(filled) else None, grant, data, parity, duration
        self._parity = parity
        launch = self.frame_arrival + self.response_ticks + delay + grant.start_ticks
        self.emit_burst(launch, duration, overhead, data, grant.start_ticks)

    def emit_burst(
        self, launch: int, duration: int, overhead: Overhead, data: bytes, start_ticks: int = 0, lane: int = 0
    ) -> None:
        header = BurstHeader.make(
            drop=self.drop,
            standard=STANDARD_CODES[self.standard],
            launch_ticks=launch,
            duration_ticks=duration,
            power_mdbm=round((self.tx_dbm + (pmd.TWDM_AMCC_LEVEL_DB if lane else 0)) * 1000),
            frequency_mhz=self.laser.true_mhz if self.laser else 0,
            preamble_bits=overhead.preamble_bits,
            ticks_per_bit=self.framing.ticks_per_bit,
            lane=lane,
            fec=overhead.fec,
            delimiter_bytes=len(overhead.delimiter),
            delimiter=overhead.delimiter.ljust(8, b"\0"),
            port=self.port,
            channel=self.receiver.channel or 0,
            superframe=self.frame.counter & 0xFFFF,
            start_ticks=start_ticks,
            length=len(data),
        )
        self.bursts.append((header, data))


@lru_cache(maxsize=256)
def _handler(kind: type[TdmOnu], body: type[Record]) -> Callable[[TdmOnu, Record], None] | None:
    name = next((kind.handlers[base] for base in body.__mro__ if base in kind.handlers), None)
    return getattr(kind, name) if name else None
