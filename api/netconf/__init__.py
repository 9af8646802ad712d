"""NETCONF over SSH, with the Broadband Forum's models: TR-385 for the PON, TR-383 for VLANs, TR-451 for vOMCI.

    server, call_home ── session (framing) ── operations ─┬─ datastores ── store ──> pon ──> olt.management
                            └──────────── notifications <─┴─ monitoring, pon.state

A `session` cuts its bytes into messages, and hands each to `operations`. An edit goes to `datastores`, which has
`store` make and check the new tree, and `pon` put it in force: all of it, or nothing. Each says how it works.

To act on one more node: declare it in `store/model.py`, read it into a plan in `pon`, order it in
`pon/installation.py`, and describe it in docs/reference/netconf.md.
"""
