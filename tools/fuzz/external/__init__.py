"""Fuzz the user's software: an ONU on the UDP link, or a manager on raw OMCI, vOMCI or OpenOLT.

The fuzzer only ever listens, and so talks only to a peer that has connected to it. It knows no more than the OLT does.
Its oracles are the peer's exit, its silence, the user's health command and, for an ONU, its return to service.

The `campaign` opens a server and starts the `software` afresh for each trial. One ONU at a time is the victim: the
`tap` alters only what goes to it or, with a manager, what comes from it.
"""
