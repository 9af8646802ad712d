"""Users' traffic at the OLT.

Upstream, each channel's `dba` turns ONUs' buffer reports into allocations, within each T-CONT's `descriptor` and by the
rule in `sharing`. The `switch` then moves Ethernet frames between GEM ports and the NNI, where its `flows` say so, and
learns on the way where `hosts` are and which multicast groups they have joined.
"""
