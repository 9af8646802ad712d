"""The XG-PON (G.987.3) and XGS-PON (G.9807.1) port: a TDM port with XGTC's messages.

What sets it apart from G-PON: an ONU answers ranging with its registration ID, from which both ends derive the keys
that protect PLOAM and OMCI; each message is sent once, and its answer repeats its sequence number; and burst profiles
can change in service. `twdm` builds on it.
"""
