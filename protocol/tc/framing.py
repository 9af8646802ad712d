"""Frames and bursts in the terms that all TDM standards share; `gtc` and `xgtc` turn them into bytes.

Bytes travel unscrambled, without FEC parity and without the idle fill that follows the last GEM frame. All three
count in timing.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from ..sim.clock import FRAME

Fault = tuple[str, str]
"""The layer and cause of a part that could not be used."""


def frame_bytes(ticks_per_bit: int) -> int:
    """Return the bytes of 125 microseconds at a line rate."""
    return FRAME // (8 * ticks_per_bit)


class Fragment(NamedTuple):
    """One GEM or XGEM frame."""

    port_id: int
    payload: bytes
    last: bool = True
    key_index: int = 0
    """XGEM only: 0 for clear, else 1 or 2."""
    key: bytes | None = None
    """When encoding: encrypt the payload with this."""
    position: int = 0
    """After decoding: what `Framing.decrypt` needs to know of the frame's place."""


class Allocation(NamedTuple):
    """The upstream room that one Alloc-ID is granted within a burst."""

    alloc_id: int
    payload_bytes: int = 0
    """Room for GEM frames, headers included; without PLOAMu, DBRu and parity."""
    dbru: int = False
    """Whether a buffer report is asked for. In G-PON, 2 and 3 ask for the longer reports of modes 1 and 2."""


class Grant(NamedTuple):
    """The allocations of one burst."""

    start_ticks: int
    """From the start of the upstream frame to the first bit after the delimiter."""
    allocations: tuple[Allocation, ...]
    ploam: bool = False
    profile: int = 0
    """XGTC only: the burst profile's index."""
    fec: bool = False
    """On the wire in G-PON alone. In XGTC the profile says it, and a decoded grant holds False."""
    ticks_per_bit: int = 0
    """The rate of the granted ONU, which sets the unit of sizes in XGTC. 0 is the framing's own."""
    wake: bool = False
    """XGTC only: the forced wake-up indication."""


class DownFrame(NamedTuple):
    """The content of one downstream frame."""

    counter: int
    """The superframe counter; encoding wraps it."""
    ploams: Sequence[bytes] = ()
    """Whole messages with their CRC or MIC. G-PON carries at most one, and No_Message stands for none."""
    grants: Sequence[Grant] = ()
    fragments: Sequence[Fragment] = ()
    pon_id: int = 0
    faults: Sequence[Fault] = ()
    """After decoding: what was damaged beyond repair and left out."""
    bip_errors: int = 0


class FilledAllocation(NamedTuple):
    """What an ONU put into one allocation."""

    fragments: Sequence[Fragment] = ()
    backlog_bytes: int | None = None
    """The DBRu, if the allocation asked for one. Its coding rounds up."""


class UpBurst(NamedTuple):
    """The content of one upstream burst, from the first byte after its delimiter."""

    onu_id: int
    filled: Sequence[FilledAllocation]
    """One for each allocation of the grant."""
    ploam: bytes | None = None
    more_ploam: bool = False
    dying_gasp: bool = False
    """XGTC only."""
    rdi: bool = False
    """G-PON only."""
    faults: Sequence[Fault] = ()
    bip: int = 0
    """G-PON's parity runs on from burst to burst, so the cores carry it: see `Framing.burst_parity`.

    After decoding, in every standard, each bit that differs from the last burst's `burst_parity` is one error.
    """


class Framing(ABC):
    """One channel's frame format, as one end sees it. It may keep state from frame to frame, such as G-PON's BIP.

    Decoding raises `WireError` if nothing is usable, and nothing else, whatever the bytes. Encoding raises
    `ValueError` for what the format cannot express or the room cannot hold.
    """

    ticks_per_bit: int
    """Upstream."""
    start_step_ticks: int
    """`Grant.start_ticks` must be a multiple of this."""
    max_grants: int
    """Allocation structures in one BWmap."""
    max_burst_allocations: int
    min_gem_bytes: int
    """The least room in which a GEM frame may be sent."""
    max_ploams: int
    """Downstream PLOAM messages in one frame."""
    counter_modulus: int
    broadcast_onu_id: int
    max_onu_id: int
    first_alloc_id: int
    """The lowest that Assign_Alloc-ID may give."""
    max_alloc_id: int
    max_port_id: int
    serial_alloc_id: int
    """The Alloc-ID of a serial number grant for ONUs of this upstream rate."""

    @abstractmethod
    def encode_frame(self, frame: DownFrame) -> bytes:
        """Return a downstream frame's bytes, from its Psync to the end of its last GEM frame."""

    @abstractmethod
    def decode_frame(self, data: bytes) -> DownFrame:
        """Decode a downstream frame. Sizes in its grants are read for an ONU of this framing's upstream rate."""

    @abstractmethod
    def frame_room_bytes(self, ploams: int, allocations: int) -> int:
        """Return what a downstream frame has left for GEM frames."""

    @abstractmethod
    def encode_burst(self, burst: UpBurst, grant: Grant, counter: int) -> bytes:
        """Return a burst's bytes after the delimiter. `counter` is that of the frame which held the grant."""

    @abstractmethod
    def decode_burst(self, data: bytes, grant: Grant) -> UpBurst:
        """Decode a burst, whose layout only its grant tells."""

    @abstractmethod
    def burst_sender(self, data: bytes) -> int:
        """Return the ONU-ID in a burst's header, which can be read without knowing the grant."""

    @abstractmethod
    def burst_parity(self, data: bytes) -> int:
        """Return what the `bip` of the same ONU's next burst must be."""

    @abstractmethod
    def burst_ticks(self, grant: Grant) -> int:
        """Return how long the burst lasts after its delimiter, with idle fill and, if `grant.fec`, parity."""

    @abstractmethod
    def round_payload(self, payload_bytes: int, dbru: bool, ticks_per_bit: int = 0) -> int:
        """Return the smallest `Allocation.payload_bytes` that holds as much and that a BWmap can express."""

    @abstractmethod
    def gem_bytes(self, payload_bytes: int) -> int:
        """Return the size of the GEM frame that carries so many bytes, with header and padding."""

    @abstractmethod
    def gem_fit(self, payload_bytes: int, room_bytes: int) -> int:
        """Return how many of an SDU's remaining bytes the next GEM frame takes; 0 if none fits the room."""

    @abstractmethod
    def decrypt(self, fragment: Fragment, key: bytes, counter: int, upstream: bool) -> bytes:
        """Return the clear payload of a decoded fragment. `counter` is that of its frame, or of its grant's."""
