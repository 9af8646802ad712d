"""The ONU's transmission convergence (TC) layer: one class of ONU for each standard, and the parts they are made of.

    Onu --+-- TdmOnu --+-- GponOnu                    gpon/
          |            +-- XgponOnu --+-- XgsponOnu   xgpon.py   with xgtc/
          |                           +-- TwdmOnu     twdm.py    with xgtc/ and wavelength/
          +-- PtpOnu                                  ptp/       with xgtc/ and wavelength/

Every ONU has a PLOAM channel (`ploam`) and an OMCC (`omcc`). Only a TDM ONU (`tdm`) is ranged, is granted `bursts` and
has a bridge. `xgtc` is the PLOAM handling and the keys of XG-PON and its successors. `wavelength` is what the two
tunable kinds share: finding a channel, centring the laser, and handover.

To handle a new PLOAM message, declare it in `protocol`, and add a `case` to the `match` in `gpon/onu.py`,
`xgtc/management.py` or `wavelength/control.py`. If it changes the state, fire a stimulus and add rows to `states`.
"""
