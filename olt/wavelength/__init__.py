"""What TWDM and PtP WDM ports both do with tunable ONUs.

`locking` centres an ONU's laser on its channel. `handover` moves an ONU to another channel by order. `protection` tells
it beforehand where to go if its own channel fails. Each port derives its own classes from the last two, which hold what
differs: how an ONU is awaited, and which channels can take it.
"""
