"""The PtP WDM ONU (G.989.3), which has a wavelength pair to itself.

It is not ranged and is granted nothing. Its client's bytes pass unchanged, and PLOAM and OMCI travel beside them in
frames of the auxiliary management and control channel (AMCC).

`onu` searches for a free channel, and repeats whatever its state waits to have answered. `sender` puts AMCC frames and
the client's bytes on the fibre, and `rate` changes the line rate. The rest is shared with TWDM: see `xgtc` and
`wavelength`.

Idle AMCC frames are skipped. An empty frame from the OLT stands for them, and the ONU answers it.
"""
