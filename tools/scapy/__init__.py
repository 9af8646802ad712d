"""The scapy layers, which users import from `ponemu.tools.scapy_layers`.

`records` turns a declared record into scapy fields and a layer class. `ploam`, `omci` and `link` apply it to their
declarations at import, so a new message gets a layer without a change here. A message is an `Envelope`, which pads its
payload and appends the CRC or MIC, around `Content` layers.
"""
