"""Counts frames at the entities they pass, and gives the totals as the PM classes name them."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable

from construct import BitsInteger, Flag

from ...protocol import ethernet
from ...protocol.codec.records import Record, field, reserved
from ...protocol.omci.catalog import entity_class
from ...protocol.omci.codes import Me
from .route import Hop

_COUNTING = frozenset(
    (Me.ETHERNET_UNI, Me.VEIP, Me.BRIDGE, Me.BRIDGE_PORT, Me.MAPPER, Me.GEM_INTERWORKING, Me.MULTICAST_GEM_INTERWORKING)
)
_SIZE_LIMITS = (64, 127, 255, 511, 1023, 1518)
_SIZES = (
    "{}_64_octets",
    "{}_65_to_127_octets",
    "{}_128_to_255_octets",
    "{}_256_to_511_octets",
    "{}_512_to_1023_octets",
    "{}_1024_to_1518_octets",
    "oversize_{}",
)
_ETHERNET_PM = {296: (Me.ETHERNET_UNI, True), 321: (Me.BRIDGE_PORT, False), 322: (Me.BRIDGE_PORT, True)}
EXTENDED_PM = (334, 425, 426)
_ETHERNET_HISTORY = 24
_BRIDGE_PORT_HISTORY = 52
_ETHERNET_HISTORY_2 = 89
_GEM_PORT_HISTORY = 267
_GEM_CTP_HISTORY = 341
_GEM_BLOCK_BYTES = 48


class _ControlBlock(Record, name="extended PM control block"):
    """What an extended PM entity watches."""

    _threshold_data: None = reserved(16)
    parent_class: int = field(BitsInteger(16), "The class of the watched entity")
    parent_instance: int = field(BitsInteger(16), "Its instance")
    _disabled: None = reserved(32)
    by_vid: bool = field(Flag, "Count only the TCI's VID")
    by_priority: bool = field(Flag, "Count only the TCI's priority")
    _unused: None = reserved(12)
    downstream: bool = field(Flag, "Else upstream")
    _continuous: None = reserved(1)
    tci: int = field(BitsInteger(16), "What the filters compare with")


class Statistics:
    """The frame counts of all entities.

    A counter's name has `{}` where one PM class says "packets" and another "frames".
    """

    __slots__ = ("_counts",)

    def __init__(self) -> None:
        self._counts: defaultdict[tuple[int, int | None, bool], dict[int | None, Counter[str]]] = defaultdict(dict)
        """By class, instance and whether upstream; then by the outer tag's TCI."""

    def _at(self, class_id: int, instance: int | None, upstream: bool, frame: bytes) -> Counter[str]:
        tags = ethernet.tags(frame)
        by_tci = self._counts[class_id, instance, upstream]
        tci = tags[0].tci if tags else None
        if tci not in by_tci:
            by_tci[tci] = Counter()
        return by_tci[tci]

    def passed(self, hops: Iterable[Hop], upstream: bool, frames: int = 1) -> None:
        for class_id, instance, frame, _ in hops:
            if class_id in _COUNTING:
                self.count(class_id, instance, upstream, frame, frames)

    def count(self, class_id: Me, instance: int | None, upstream: bool, frame: bytes, frames: int = 1) -> None:
        counts = self._at(class_id, instance, upstream, frame)
        size = len(frame) + ethernet.FCS_BYTES
        counts["{}"] += frames
        counts["octets"] += size * frames
        counts["undersize_{}" if size < 64 else _SIZES[bisect_left(_SIZE_LIMITS, size)]] += frames
        if ethernet.is_multicast(frame):
            counts["broadcast_{}" if frame.startswith(ethernet.BROADCAST) else "multicast_{}"] += frames

    def dropped(self, hops: Iterable[Hop], upstream: bool, cause: str, frames: int = 1) -> None:
        """Count a drop at every entity on the way, since PM classes differ in which drops they count."""
        for class_id, instance, frame, _ in hops:
            if class_id in _COUNTING:
                counts = self._at(class_id, instance, upstream, frame)
                counts["dropped"] += frames
                counts["drop_events" if cause == "queue-full" else cause] += frames

    def _total(self, class_id: int, instance: int, upstream: bool, mask: int = 0, tci: int = 0) -> Counter[str]:
        by_tci = self._counts.get((class_id, instance, upstream), {})
        chosen = (counts for own, counts in by_tci.items() if not mask or (own is not None and not (own ^ tci) & mask))
        return sum(chosen, Counter())

    def extended(self, control_block: bytes) -> dict[str, int]:
        block = _ControlBlock.unpack(control_block)
        mask = 0
        if block.by_vid:
            mask |= 0x0FFF
        if block.by_priority:
            mask |= 0xE000
        total = self._total(block.parent_class, block.parent_instance, not block.downstream, mask, block.tci)
        return _rmon(Me.EXTENDED_PM, total, "frames")

    def classic(self, class_id: int, instance: int, faces_uni: bool) -> dict[str, int]:
        """Return the totals for one of the PM classes that share their parent's instance number."""
        if class_id in _ETHERNET_PM:
            parent, upstream = _ETHERNET_PM[class_id]
            return _rmon(class_id, self._total(parent, instance, upstream), "packets")
        if class_id in (_ETHERNET_HISTORY, _ETHERNET_HISTORY_2):
            up = self._total(Me.ETHERNET_UNI, instance, True)
            if class_id == _ETHERNET_HISTORY_2:
                return {"pppoe_filtered_frame_counter": up["not-pppoe"]}
            return {"frames_too_long": up["too-long"], "buffer_overflows_on_receive": up["drop_events"]}
        if class_id == _BRIDGE_PORT_HISTORY:
            received = self._total(Me.BRIDGE_PORT, instance, upstream=faces_uni)
            sent = self._total(Me.BRIDGE_PORT, instance, upstream=not faces_uni)
            return {
                "forwarded_frame_counter": sent["{}"],
                "received_frame_counter": received["{}"],
                "received_and_discarded_counter": received["dropped"],
            }
        up = self._total(Me.GEM_PORT, instance, True)
        down = self._total(Me.GEM_PORT, instance, False)
        if class_id == _GEM_CTP_HISTORY:
            return {
                "transmitted_gem_frames": up["{}"],
                "received_gem_frames": down["{}"],
                "transmitted_payload_bytes": up["octets"],
                "received_payload_bytes": down["octets"],
            }
        if class_id == _GEM_PORT_HISTORY:
            return {
                "received_packets": down["{}"],
                "received_blocks": -(-down["octets"] // _GEM_BLOCK_BYTES),
                "transmitted_blocks": -(-up["octets"] // _GEM_BLOCK_BYTES),
            }
        return {}


def _rmon(class_id: int, total: Counter[str], noun: str) -> dict[str, int]:
    names = ("drop_events", "octets", "{}", "broadcast_{}", "multicast_{}", "undersize_{}", *_SIZES)
    keys = entity_class(class_id).by_key
    return {name.format(noun): total[name] for name in names if name.format(noun) in keys}
