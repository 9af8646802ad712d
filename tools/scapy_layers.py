"""scapy layers for PLOAM, OMCI and the link, made from ponemu's own declarations. See docs/how-to/wireshark.md.

    from ponemu.tools.scapy_layers import gpon, omci

    bytes(gpon.Down(onu_id=4) / gpon.RangingTime(eqd_bits=260430))
    omci.get(256, 0, "vendor_id").show()

Importing this module binds the link to its UDP port and OMCI to EtherType 0x88B5, so `rdpcap` decodes captures.
"""

from .scapy.link import link
from .scapy.omci import omci
from .scapy.ploam import gpon, ptp, twdm, xgpon, xgspon

__all__ = ["gpon", "link", "omci", "ptp", "twdm", "xgpon", "xgspon"]
