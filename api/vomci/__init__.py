"""vOMCI, as in TR-451: the OLT relays OMCI between its ONUs and a vOMCI function, over gRPC.

`messages` is the wire format, and `relay` passes messages between the ONUs and any number of peers. A peer is a
function that the OLT has dialled (`client`), at an `endpoint` of its NETCONF configuration, or one that has connected
to `--vomci` (`server`).
"""
