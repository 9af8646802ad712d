"""Hosts behind the UNIs, and a DHCP server behind the NNI. They give traffic tests something real to carry.

A `Subscriber` runs the clients of `eapol`, `dhcp` and `igmp` in that order, each starting the next when it succeeds.
All send through a `Station`, and keep emulated time. `hosts` hands them the frames that leave the PON. They are made by
the actions in `actions/subscribers.py`, or by `planned` for the network's service plan.
"""
