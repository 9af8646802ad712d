"""What other programs connect to.

`server` runs a lab's session against the wall clock, and starts the listeners that the user asked for: `http` with the
page in `web`, `openolt` for VOLTHA, and `omci_udp` for raw OMCI managers. `pytest_plugin` offers the same to tests.

All of it runs on the emulator's event loop, between two steps, so nothing is locked and nothing may block. An interface
reads and orders the OLT only through `olt.management`, and everything else through the lab's actions.

To add an interface: write a package here that takes the `Session`, start it in `Server._start_management`, and give
it an option in `tools/cli/options.py` and in the fixtures (`fixture_labs`). `omci_udp` is the smallest example.
"""
