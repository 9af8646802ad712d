"""What the OLT and the ONUs share: wire formats, physical figures and emulated time. Nothing here does I/O.

From the bottom up:

    sim        emulated time, timers, seeded random draws and events
    pmd        the physical layer: optical classes, fibre, burst timing and wavelength plans
    codec      records, from which all packing is generated; CRCs and FEC
    tc         frames, grants, bursts and PLOAM messages, in terms that every standard shares
    gtc, xgtc  those terms as bytes: G-PON, and XG-PON with its successors
    ethernet   subscriber frames and VLAN rules
    omci       management messages, the catalogue of managed entities, and the MIB
    link       what passes between the OLT, the plant and the ONUs, and its UDP form
    explain    wire bytes as a tree of named fields

`standards` has one record of facts for each standard, and `ploam_sets` picks a standard's PLOAM messages.

To add a PLOAM message, declare it in `gtc/ploam.py` (G-PON) or in one of `xgtc`'s PLOAM modules. The docstring of
`tc` lists the steps.
"""
