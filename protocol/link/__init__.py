"""What passes between the OLT, the fibre plant and the hosts of ONUs.

The emulation advances in lock step. The OLT's side sends each host a `Step`: the time, the changes of light at its
drops, and the downstream frames. The host answers with a `Reply`: its ONUs' bursts, poll requests and events, and when
it next needs a step. The plant then turns each burst into a `Reception` at the OLT.

`light` has the records of light and bursts. `datagrams` has steps and replies, and their UDP form, which
docs/reference/link.md specifies. Users' captures and external ONUs depend on that form, so it never changes within a
`VERSION`. There, a poll request is called a "stir". `sending` says what an error of the socket means.
"""
