"""Real hosts on a UNI or on the NNI: a virtual machine, a network namespace, or any program that sends frames.

`attachment` reads what `--attach` says. A wire carries Ethernet frames, without their FCS, to and from the host:
`sockets` has QEMU's two framings, and `tap` a Linux TAP device. The `patch_panel` joins each wire to its place in the
PON. Only the command line names attachments, so no request can make ponemu open a path or a device.
"""
