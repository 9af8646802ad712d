"""What other programs connect to.

`server` runs a lab's session against the wall clock, and starts the listeners that the user asked for: `http` with the
page in `web`, `openolt` for VOLTHA, `netconf` and `vomci` for operators' controllers, and `omci_udp` for raw OMCI
managers. `login` has their account and SSH. `pytest_plugin` offers the same to tests.
`bbsim` and `sadis` stand beside `openolt`, for those who come from BBSim.
ISPs' software gets `command_line` and `snmp`, which both show the `shelf`. `hosts` plugs real hosts into the PON.

All of it runs on the emulator's event loop, between two steps, so nothing is locked and nothing may block. An interface
reads and orders the OLT only through `olt.management`, and everything else through the lab's actions.

To add an interface: write a package here that takes the `Session`, list it in `lab/serving.py`, and start
it in `Server._start_management`. `Lab` and the fixtures then have it; `serve` and `fleet` need an option from
`tools/cli/options.py`. `omci_udp` is the smallest example.
"""
