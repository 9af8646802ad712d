"""Fuzz the lab with random sequences of its own actions: whatever a user can do, in any order and at any pace.

The `campaign` plays each sequence on a fresh PON: one of the `networks` that it draws, or a port of the user's. The
`generator` picks the actions and the gaps between them, and `arguments` has a drawer for every action. The `harness`
plays them, and notes in `disturbances` what each has broken and how that is repaired.

The oracles: `alarm_oracle` and `service_oracles` judge the events by those disturbances and the ONUs' true state.
The `harness` itself judges recovery and refusals, and the referee of `internal` exceptions and hangs.

A new action needs a drawer in `arguments`. It counts as a passing disturbance, unless `disturbances` knows better.
"""
