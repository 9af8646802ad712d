"""The ONU's data path. It knows nothing but the MIB, so a frame passes only if the provisioning is right.

`wiring` indexes the MIB's pointers. `walk` follows them with one frame, from a UNI up to a T-CONT or from a GEM port
down to the UNIs, and records each way as a `route`. On the way it asks `learning` for MAC addresses and `multicast` for
group members. A walk changes nothing, so the same routes serve to forward a frame and to explain its fate.

`bridge.Bridge` then carries the routes out: it meters, counts (`statistics`), and delivers or queues. `upstream` holds
what waits for grants, in the priority queues and schedulers of `queues`. Load can also be offered as a mere rate, which
follows the route of one sample frame and is accounted for each interval.
"""
