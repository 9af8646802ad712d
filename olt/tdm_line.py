"""What the OLT keeps for an ONU that shares its fibre in time."""

from typing import TYPE_CHECKING

from ..protocol.codec.records import Record
from ..protocol.sim.clock import NEVER
from ..protocol.tc.framing import Grant, UpBurst
from .line import OnuContext
from .settings import Upstream

if TYPE_CHECKING:
    from .levelling import Leveller
    from .locking import Dither
    from .tdm import TdmPort
    from .termination import Termination
    from .timetable import Expected


class TdmLine(OnuContext):
    # Most of these keep their first value for life, so they stay on the class and cost no memory.
    profile = 0
    profile_version = 0
    error_ratio = 0.0
    omci_port: int | None = None
    last_heard: tuple[bytes, Grant | None, UpBurst | None] = b"", None, None
    """An idle ONU sends the same bytes again and again, which need decoding only once."""
    misses = 0
    bad_ploams = 0
    ranging_tries = 0
    drift_corrections = 0
    steady_from = 0
    """Bursts granted before this time say nothing of the present delay or power."""
    give_up_at = NEVER
    parity: int | None = None
    seq = 0
    key_index = 0
    """The key under which frames go down; 0 for none."""
    key_due = NEVER
    leveller: "Leveller | None" = None
    elsewhere: "Termination | None" = None
    """The other channel on which it is being awaited."""
    dither: "Dither | None" = None
    protection: "Termination | None" = None
    attenuation = 0
    last_answer: "tuple[int, Termination, Record] | None" = None
    """While it waits for a client to activate it: when and where it answered discovery, and what."""
    granted_alloc_ids: tuple[int, ...] = ()
    """The T-CONTs that the ONU has acknowledged."""
    encrypted_ports: frozenset[int] = frozenset()

    def __init__(self, port: "TdmPort", serial: bytes) -> None:
        super().__init__(port, serial)
        self.termination: Termination = port.terminations[0]
        self.upstream: Upstream = port.settings.upstreams[0]
        self.ticks_per_bit = self.upstream.optics.up.ticks_per_bit
        self.expected: list[Expected] = []
        self.data_keys: dict[int, bytes] = {}
        self.epoch = 0
        """Rises whenever the ONU is given up, so that what was queued for it before is dropped."""
