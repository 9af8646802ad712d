"""The identifiers, units and AMCC burst of activation, on which both ends must agree."""

from .. import pmd
from ..sim.clock import FRAME

# The broadcast Alloc-IDs of serial number grants, by who may answer.
SERIAL_ALLOC_ID_G_PON = 254
SERIAL_ALLOC_ID_10G = 1022
SERIAL_ALLOC_ID_2G5 = 1023
SERIAL_ALLOC_ID_ANY = 1021

# The units of delays in PLOAM messages: 32 bytes in G-PON, and a bit period at 2.48832 Gbit/s in the later standards.
G_PON_DELAY_UNIT_BITS = 256
XGTC_DELAY_UNIT_TICKS = 4

# G.989.3's AMCC burst is not public, so this one is ours: a grant to Alloc-ID 1021 opens a window of slots, and an
# ONU sends a preamble, a delimiter and its bare Serial_Number_ONU in one of them.
AMCC_ALLOC_ID = SERIAL_ALLOC_ID_ANY
AMCC_PREAMBLE_BITS = 32
AMCC_DELIMITER = bytes.fromhex("a56679e0")
AMCC_BURST_BYTES = AMCC_PREAMBLE_BITS // 8 + len(AMCC_DELIMITER) + 48
AMCC_SLOT_FRAMES = pmd.TWDM_AMCC.duration_ticks(AMCC_BURST_BYTES) // FRAME + 5  # with room for any distance
