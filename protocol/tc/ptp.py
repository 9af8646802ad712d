"""What both ends of a PtP WDM link, and the plant between them, must agree on."""

from .. import pmd
from ..omci.message import BASELINE_BYTES
from ..pmd.tables import PTP_CLASSES
from ..sim.clock import MILLISECOND
from ..standards import Standard

CHANNEL_BITS = 8
"""The low bits of a PON-ID that number its channel, from 0."""
PROFILES_WANTED = 0x8000
"""With a channel's number, the ONU-ID in a poll request for that channel's profiles, whose repeats are skipped."""
PLOAMS_PER_FRAME = 4
MAX_CLIENT_BYTES = 16_384
"""In one piece; at the slowest rate they pass in under 125 microseconds."""
_FRAME_OVERHEAD_BYTES = 44  # the PSB, the header, one XGEM header and the trailer
_PLOAM_BYTES = 48
_FRAME_BYTES_WITHOUT_OMCI = _FRAME_OVERHEAD_BYTES + _PLOAM_BYTES * PLOAMS_PER_FRAME
_ROUND_TRIP = 2 * MILLISECOND


def frame_ticks(amcc: pmd.AmccKind, omci_bytes: int = BASELINE_BYTES) -> int:
    """Return the longest that an AMCC frame takes. It holds at most one OMCI message."""
    return amcc.duration_ticks(_FRAME_BYTES_WITHOUT_OMCI + omci_bytes)


def answer_ticks(amcc: pmd.AmccKind, omci_bytes: int = BASELINE_BYTES) -> int:
    """Return the longest wait for an answer, which may be behind a frame that has just begun."""
    return 2 * frame_ticks(amcc, omci_bytes) + _ROUND_TRIP


def rate_class_of(link: pmd.LinkOptics) -> int:
    return next(number for number, mbps in pmd.PTP_RATE_CLASSES_MBPS.items() if mbps == link.rate_mbps)


def at_rate_class(optics: pmd.Optics, rate_class: int) -> pmd.Optics:
    """Return the same transceiver's figures at another rate. Callers keep its launch power as it was."""
    return pmd.optics(Standard.PTP_WDM, optics.odn_class, differential_km=optics.differential_km, rate_class=rate_class)


def rate_variants(down: pmd.LinkOptics, up: pmd.LinkOptics) -> list[pmd.LinkOptics]:
    """Return the upstream figures, at every rate class, of the OLT transceiver that has these."""
    candidates = (pmd.optics(Standard.PTP_WDM, name, rate_class=rate_class_of(up)) for name in PTP_CLASSES)
    transceiver = next(optics for optics in candidates if optics.down == down and optics.up == up)
    return [at_rate_class(transceiver, rate_class).up for rate_class in pmd.PTP_RATE_CLASSES_MBPS]
