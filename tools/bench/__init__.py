"""The benchmarks, run by `make bench`.

`rows` defines each benchmark and yields its `Figure`s. Every measurement runs in a process of its own (`processes`):
either the `ponemu` command itself, or a function of `probes`. `openolt_server` and `openolt_load` measure an OpenOLT
server from outside, so ponemu and a peer get the same load.
"""
