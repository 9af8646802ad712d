"""An ONU that shares its channel in time: it is ranged, and sends bursts when the OLT grants them."""

from abc import abstractmethod
from collections.abc import Callable, Collection
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Protocol

from ...protocol import pmd
from ...protocol.alarms import Alarm
from ...protocol.codec.records import Record
from ...protocol.ethernet import with_fcs, without_fcs
from ...protocol.omci.codes import Me
from ...protocol.omci.message import MIC_BYTES
from ...protocol.omci.mib import Mib
from ...protocol.standards import Standard
from ...protocol.tc.framing import Allocation, DownFrame, FilledAllocation, Fragment, Framing, Grant, UpBurst
from ...protocol.tc.gem import Segmenter
from ..counters import Counted
from ..environment import Environment, Fault
from ..interfaces import Keys
from ..onu import Onu
from ..optics.transmitter import Transmitter
from ..power.saving import PowerSaving
from ..states import State, Stimulus
from .alloc_ids import AllocIds
from .bursts import NO_BACKLOG, BurstSender, Overhead

if TYPE_CHECKING:
    from ..bridge.bridge import Bridge

_EMPTY = FilledAllocation()
# Looking up an enum's member is slow, and these are needed for each grant.
_GRANT = Stimulus.GRANT
_GEM_FRAMES_UP = Counted.GEM_FRAMES_UP
_RDI = Alarm.RDI

_NextSdu = Callable[[], tuple[int, bytes] | None]


class _AssignOnuId(Protocol):
    """Assign_ONU-ID, of GTC or of XGTC."""

    assigned_onu_id: int


class _RangingTime(Protocol):
    """Ranging_Time, of GTC or of XGTC."""

    eqd_bits: int


class TdmOnu(Onu):
    """Adds what G-PON, XG-PON, XGS-PON and TWDM have in common: Alloc-IDs, grants, and a bridge for the traffic."""

    delay_unit_ticks: int
    """The bit period in which Ranging_Time counts."""

    def __init__(self, env: Environment, keys: Keys, transmitter: Transmitter) -> None:
        super().__init__(env, keys, transmitter)
        self.framing = self.shared_framing(self.standard, env.settings.optics)
        self.alloc_ids = AllocIds(self.framing.first_alloc_id)
        self.eqd_ticks = 0
        self._sender = BurstSender(env, self.framing, self.receiver, transmitter)
        self._segmenters: dict[int, Segmenter] = {}
        """By Alloc-ID, those that hold the rest of an SDU."""
        self._bridge: Bridge | None = None
        if (Me.POWER_MANAGEMENT, 0) in self.agent.mib:
            self.power = PowerSaving(env, self, self.ploam)

    # What each standard supplies

    @classmethod
    @abstractmethod
    def make_framing(cls, standard: Standard, optics: pmd.Optics) -> Framing: ...

    @classmethod
    @lru_cache(maxsize=64)
    def shared_framing(cls, standard: Standard, optics: pmd.Optics) -> Framing:
        """Return a framing that all such ONUs share. That is safe for bursts, whose coding keeps no state."""
        return cls.make_framing(standard, optics)

    @abstractmethod
    def serial_alloc_ids(self) -> tuple[int, ...]:
        """Return the broadcast Alloc-IDs whose grants it answers with its serial number."""

    @abstractmethod
    def _overhead(self, grant: Grant) -> Overhead | None:
        """Return how the burst for a grant begins, or None if the ONU cannot send it."""

    @abstractmethod
    def _idle_ploam(self) -> Record:
        """Return the message to send when one is granted and none waits."""

    @abstractmethod
    def send_sleep_request(self, activity: int) -> None: ...

    def _encrypt(self, fragment: Fragment) -> Fragment:
        """Mark an upstream GEM frame for encryption, if the standard has that and the MIB asks for it."""
        return fragment

    # Identity and ranging

    def take_onu_id(self, body: _AssignOnuId) -> None:
        self.ploam.onu_id = body.assigned_onu_id
        self.alloc_ids.reset(body.assigned_onu_id)

    def release_identity(self, _cause: object = None) -> None:
        super().release_identity()
        self.alloc_ids.reset()
        self.eqd_ticks = 0
        self._sender.parity = 0
        if self._bridge:
            self._bridge.flush()

    def drop_partial_sdus(self) -> None:
        super().drop_partial_sdus()
        self._segmenters.clear()

    def take_delay(self, body: _RangingTime) -> None:
        """Store the equalization delay of a Ranging_Time. Every later burst leaves this much later."""
        self.eqd_ticks = body.eqd_bits * self.delay_unit_ticks

    def _step_delay(self, bits: int, decrease: bool) -> None:
        step_ticks = (-bits if decrease else bits) * self.delay_unit_ticks
        self.eqd_ticks = max(0, self.eqd_ticks + step_ticks)

    def set_alloc_id(self, alloc_id: int, held: bool) -> bool:
        """Take or release an Alloc-ID, and return whether that was possible."""
        if not self.alloc_ids.set(alloc_id, held):
            return False
        self.env.signals.changed = True
        if not held:
            self._segmenters.pop(alloc_id, None)
        elif self._bridge and self._bridge.backlog_bytes(alloc_id):
            self.request_grant()
        return True

    # The bridge

    @property
    def bridge(self) -> "Bridge":
        """The bridge, which is made on first use, since most ONUs of a large network never carry a frame."""
        if self._bridge is None:
            from ..bridge.bridge import Bridge

            self._bridge = Bridge(self, lambda: self.agent.mib)
            self._bridge.to_uni = self._send_to_uni
            self._bridge.has_link = self.agent.has_uni_link
            self.agent.set_traffic_counters(self._bridge.pm_counters)
        return self._bridge

    def data_ports(self) -> Collection[int]:
        """Return the GEM ports of its traffic."""
        return self._bridge.gem_ports() if self._bridge else ()

    def mib_changed(self) -> None:
        if self._bridge or self.agent.mib.instances(Me.GEM_PORT):
            self.bridge.mib_changed()
            self.env.signals.changed = True

    def request_grant(self) -> None:
        self.env.signals.wants_poll = True
        if self.power:
            self.power.wake_for_frame()

    def _send_to_uni(self, uni_index: int, frame: bytes) -> None:
        self.log.emit("frame", at="uni", uni=uni_index, hex=frame.hex())

    def _receive_data(self, fragment: Fragment) -> None:
        if fragment.port_id not in self.data_ports():
            return
        sdu = self._reassemble(fragment)
        if sdu is None:
            return
        frame = without_fcs(sdu)
        if frame is None:
            self.log.discard("ethernet", "bad-fcs")
        else:
            self.bridge.from_pon(fragment.port_id, frame)

    # For its power saving

    @property
    def mib(self) -> Mib:
        return self.agent.mib

    def has_work(self) -> bool:
        has_data = self._bridge is not None and any(map(self._bridge.backlog_bytes, self.alloc_ids.held))
        return has_data or bool(self.ploam.queue or self.omcc.queue or self._segmenters or self.env.faults)

    def is_forced_awake_by(self, frame: DownFrame) -> bool:
        return any(grant.wake and grant.allocations[0].alloc_id in self.alloc_ids.held for grant in frame.grants)

    # Grants

    def _receive_grants(self, frame: DownFrame) -> None:
        for grant in frame.grants:
            alloc_id = grant.allocations[0].alloc_id
            if alloc_id in self.alloc_ids.held:
                self.machine.fire(_GRANT, grant)
            elif grant.ploam and self.ploam.onu_id is None and alloc_id in self.serial_alloc_ids():
                self.machine.fire(Stimulus.SERIAL_GRANT, grant)
        if self.power and self.power.is_saving:
            self.power.frame_handled()
            self.timers.stop()  # TO6, which the skipped grants of each aware period would start again
        faults = self.env.faults
        if faults and Fault.ROGUE in faults and self.state is not State.O7:
            self._sender.send_rogue_light()

    def fill_grant(self, grant: Grant) -> None:
        """Answer a grant as an ONU in service does: with PLOAM, OMCI and data."""
        overhead = self._usable_overhead(grant)
        if overhead is None:
            return
        ploam = None
        if grant.ploam:
            ploam = self.ploam.take_next() if self.ploam.queue else self.ploam.encode(self._idle_ploam())
        filled = []
        for allocation in grant.allocations:
            if allocation.alloc_id == self.ploam.onu_id:
                filled.append(self._fill_omci(allocation))
            elif allocation.alloc_id in self.alloc_ids.held:
                filled.append(self._fill_data(allocation))
            else:  # the burst ends before the first allocation that is not its own
                grant = grant._replace(allocations=grant.allocations[: len(filled)])
                break
        self._send_burst(grant, overhead, filled, ploam, self.eqd_ticks)

    def _send_ploam_only(self, grant: Grant, body: Record, delay_ticks: int, seq: int = 0) -> None:
        """Answer a grant as an ONU out of service does: with one PLOAM message and nothing else."""
        overhead = self._usable_overhead(grant)
        if grant.ploam and overhead:
            first = grant.allocations[0]
            filled = [NO_BACKLOG if first.dbru else _EMPTY]
            grant = grant._replace(allocations=(first,))
            self._send_burst(grant, overhead, filled, self.ploam.encode(body, seq), delay_ticks)

    def _usable_overhead(self, grant: Grant) -> Overhead | None:
        """Return None if the ONU cannot answer the grant."""
        faults = self.env.faults
        if faults and Fault.TRANSMITTER in faults:
            return None
        return self._overhead(grant)

    def _send_burst(
        self, grant: Grant, overhead: Overhead, filled: list[FilledAllocation], ploam: bytes | None, delay_ticks: int
    ) -> None:
        onu_id = self.ploam.onu_id
        if onu_id is None:
            onu_id = self.framing.broadcast_onu_id
        more_ploam = bool(self.ploam.queue)
        rdi = _RDI in self.alarms.standing
        burst = UpBurst(onu_id, filled, ploam, more_ploam, self._gasping, rdi, (), self._sender.parity)
        self._sender.send(burst, grant, overhead, delay_ticks)

    def _fill_omci(self, allocation: Allocation) -> FilledAllocation:
        queue = self.omcc.queue
        if allocation.dbru:
            self.env.signals.control_waiting = False  # this burst tells the OLT what is left
        if not queue and allocation.alloc_id not in self._segmenters:
            return NO_BACKLOG if allocation.dbru else _EMPTY
        fragments, backlog_bytes = self._segment(allocation, self.omcc.take_next)
        for message in queue:
            backlog_bytes += len(message) + MIC_BYTES
        return FilledAllocation(fragments, backlog_bytes if allocation.dbru else None)

    def _fill_data(self, allocation: Allocation) -> FilledAllocation:
        alloc_id = allocation.alloc_id
        if self._bridge is None:
            return NO_BACKLOG if allocation.dbru else _EMPTY
        fragments, backlog_bytes = self._segment(allocation, partial(self._next_data_sdu, alloc_id))
        if allocation.payload_bytes:
            used_bytes = sum(self.framing.gem_bytes(len(fragment.payload)) for fragment in fragments)
            self._bridge.granted(alloc_id, allocation.payload_bytes - used_bytes)
        backlog_bytes += self._bridge.backlog_bytes(alloc_id)
        return FilledAllocation(
            [self._encrypt(fragment) for fragment in fragments], backlog_bytes if allocation.dbru else None
        )

    def _next_data_sdu(self, alloc_id: int) -> tuple[int, bytes] | None:
        while queued := self.bridge.next_frame(alloc_id):
            port_id, frame = queued
            if port_id <= self.framing.max_port_id:
                return port_id, with_fcs(frame)
            self.log.discard("gem", "bad-port-id")
        return None

    def _segment(self, allocation: Allocation, next_sdu: _NextSdu) -> tuple[list[Fragment], int]:
        """Fill an allocation with GEM frames. Return them, and how many bytes of the last SDU did not fit."""
        segmenter = self._segmenters.pop(allocation.alloc_id, None) or Segmenter()
        fragments = segmenter.take(next_sdu, allocation.payload_bytes, self.framing) if allocation.payload_bytes else []
        rest_bytes = segmenter.pending_bytes
        if rest_bytes:
            self._segmenters[allocation.alloc_id] = segmenter
        self.env.counted[_GEM_FRAMES_UP] += len(fragments)
        return fragments, rest_bytes
