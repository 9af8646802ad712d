"""What XG-PON, XGS-PON, TWDM and PtP WDM ONUs share of G.987.3's TC layer.

`management` acts on the PLOAM messages that all four have. `keys` holds the keys that follow from the registration ID,
and the two data keys. Neither knows how the ONU sends: in bursts, or over the AMCC.
"""
