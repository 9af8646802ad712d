"""The part of BBSim's control API that VOLTHA's system tests reach through `bbsimctl`.

`server` listens, and hands each call to `listings`, `orders` or `alarms`. They read and change the lab through its
actions, so all that `bbsimctl` does is in the event log. `messages` describes what goes over the wire.
"""
