"""What the traffic actions work with; see docs/design/traffic.md.

`frames` builds test frames, and `arrivals` keeps those that leave the PON. `trace` asks the ONU and the OLT in turn
what they would do with a frame. `packets` loads scapy, which the subscribers use too.
"""
