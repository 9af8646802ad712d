"""Power saving in the ONU: doze, cyclic sleep and watchful sleep.

`states` has the table, which runs only in O5. `saving` feeds it, keeps from a sleeping ONU what it cannot hear, and
words the Sleep_Requests. `meter` adds up time and energy. The cycle itself is in `protocol/tc/sleep.py`, and the OLT's
side in `olt/tdm/sleep.py`.
"""
