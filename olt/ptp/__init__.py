"""The NG-PON2 PtP WDM port (G.989.3): each ONU has a wavelength channel to itself.

There are no grants, so nothing is ranged and no T-CONT or GEM port exists. The client's bytes pass unchanged, and PLOAM
and OMCI travel beside them on the slow AMCC, one frame at a time (`termination`, `receiver`).

An ONU listens for a free channel (`channels` announces them), and sends its serial number there unasked. `port` gives
it an ONU-ID and asks for its registration ID. `polling` then makes sure that it is still there. `handover` changes its
channel or its rate, by the procedures that it shares with TWDM in `wavelength`.
"""
