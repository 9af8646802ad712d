"""From the configuration to the PON, and from the PON to state and notifications.

    tree ── planner ──> plans ── layouts ──> identifiers ── installer ──> olt.management
                                                                              │
                         state, notifications <── state, presence, defects <──┘

A plan is what the tree means, as plain values: `channels` for the ports, `endpoints` for vOMCI, and `onus` for each
v-ANI, with `vlans` and `onu_side` for its services. The `planner` remembers what each plan has read, and computes only
those again that an edit concerns. `layouts` then chooses the identifiers that were left open, and asks the OLT whether
all fits. Up to there nothing has changed, and a refusal leaves no trace. The `installer` orders the difference.
`registration` finds the ONUs that are known only by their registration ID, and `lasers` sees to ports and channels.
The `driver` joins them all.
"""
