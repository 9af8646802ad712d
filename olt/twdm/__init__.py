"""The NG-PON2 TWDM port (G.989.3): several XGTC channels on one fibre, with one set of tunable ONUs.

It is an XG-PON port with a termination for each channel. It announces the channels (`profiles`), may find ONUs over the
AMCC (`amcc_discovery`), and turns loud ONUs down (`attenuation`). `handover` and `prober` follow an ONU from channel to
channel, which `balancing` uses to spread the load and to put channels to sleep. The procedures that it shares with
PtP WDM are in `wavelength`.
"""
