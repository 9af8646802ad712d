"""What TWDM and PtP WDM ONUs share (G.989.3): finding a channel, letting the OLT centre the laser, and handover.

A tunable ONU scans the channels until one shows frames (`optics.tuner`), and learns from its profiles which channels
there are (`channels`). It aims its laser at the upstream channel, sweeps it until the OLT hears it, and then trims it
as the OLT orders (`calibration`). In service, an order or the loss of its channel moves it to another (`handover`).

Each of those parts owns its state. `control` builds them, and passes NG-PON2's PLOAM messages to them.
"""
