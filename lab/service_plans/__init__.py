"""What an operator has sold to the subscribers of a network: services, their VLAN tags and their bandwidth.

`file` reads a plan, in a format of which BBSim's service files are a part. `subscriptions` gives each UNI its own tags
and MAC addresses. A plan provisions nothing: a controller reads it over SADIS and adds the flows, and the hosts of
`lab/subscribers/planned.py` start when those are there.
"""
