"""The command line and the tools behind it.

`cli` has one module for each subcommand and does the printing. The work is done by the packages beside it: `decode`,
`fuzz`, `fleet`, `wireshark`, `scapy`, `docgen` and `bench`.

The modules at this level are the public ones: `scapy_layers`, and three that the manual runs with `python -m`.
"""
