"""The auxiliary management and control channels of NG-PON2."""

import math
from dataclasses import dataclass

from ..sim.clock import SECOND, from_us


@dataclass(frozen=True, slots=True)
class AmccKind:
    """One way to carry the AMCC: its bit rate, and what it costs the payload's receiver."""

    bits_per_s: int
    payload_penalty_db: float

    def duration_ticks(self, size_bytes: int) -> int:
        return math.ceil(8 * size_bytes * SECOND / self.bits_per_s)


AMCC_KINDS = {
    "baseband": AmccKind(150_000, 0.45),
    "pilot-tone": AmccKind(128_000, 0.25),
    "transcoded": AmccKind(2_048_000, 0.0),
}

# The low-level signal by which an uncalibrated TWDM ONU announces itself.
TWDM_AMCC = AmccKind(115_000, 0.0)
TWDM_AMCC_LEVEL_DB = -30.0  # against the ONU's normal launch power
TWDM_AMCC_GAIN_DB = 40.0  # by which the narrow receiver beats the payload's sensitivity
TWDM_AMCC_GAP_PER_BIT = from_us(0.1)  # the pause in the grants in which the OLT samples one bit
