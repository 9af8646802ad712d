"""Ports whose ONUs share a channel in time: G-PON, XG-PON, XGS-PON and NG-PON2 TWDM.

An ONU sends only when it is granted a burst. Its way into service:

1. `discovery` opens a quiet window, in which unregistered ONUs send their serial numbers.
2. `port` admits one, and sends it an ONU-ID.
3. `ranging` measures its round trip in another quiet window, and sends the delay that lines its bursts up.
4. The standard's own port authenticates it and opens its OMCC; `keys` and `tconts` follow.

Each frame, a `termination` takes PLOAM messages, a BWmap (`bwmap`, within the `schedule`) and GEM frames (`gem`). Its
`burst_receiver` ties each burst to its grant, and `supervision` passes the contents on. After four missed bursts
`recovery` tries to get the ONU back, and then `deactivation` makes it start again. `rogue` isolates an ONU that sends
out of turn.

Three parts exist only where the settings ask for them: `sleep`, `type_b` and `authentication`.
"""
