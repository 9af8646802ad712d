"""Fuzz ponemu's own OLT and ONUs.

Both ends run in this process, so the generator (with `steering`) and the oracles see their true state. Each batch has a
fresh PON of one port and is a pure function of the seed, so a finding replays exactly and batches can run on Ray.

The oracles: `onu_oracles` and `olt_oracles` watch the protocol, `resources` time and memory, the `referee`
exceptions, and the `harness` itself recovery.
"""
