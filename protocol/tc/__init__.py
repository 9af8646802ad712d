"""What the transmission convergence (TC) layers of all standards share: frames, grants, bursts, GEM and PLOAM.

Every 125 µs the OLT sends a `DownFrame`. It holds PLOAM messages, a bandwidth map of `Grant`s, and GEM frames, which
are `Fragment`s of SDUs. An ONU answers each of its grants with an `UpBurst`. The OLT and the ONUs work in these terms
alone. A `Framing` turns them into one standard's bytes, and a `PloamSet` does the same for PLOAM messages; `gtc`
(G-PON) and `xgtc` (the later standards) implement both.

To add a PLOAM message:

1. Declare its content as a `Record`, with the standard's name for it, in `gtc/ploam.py` (G-PON), `xgtc/ploam.py`
   (XG-PON and later), `xgtc/ngpon2_ploam.py` (TWDM and PtP WDM) or `xgtc/ptp_ploam.py` (PtP WDM alone).
2. Enter it under its message type in the downstream or upstream table at the end of that file. Add it to
   `ACKNOWLEDGED` or `DEFAULT_KEYED` there, if that applies. The decoder, the scapy layers, the dissector and the fuzzer
   now know it.
3. Send it from a procedure in the OLT; `olt/ploam/__init__.py` shows how. Handle it in the ONU, in
   `onu/tc/gpon/onu.py` (G-PON) or `onu/tc/xgtc/management.py` (the later standards).
4. Run `make generated`, which writes the manual's page of messages.
"""
