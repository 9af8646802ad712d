"""The ONU's OMCI agent (G.988).

`agent.OmciAgent` is the only part that the ONU calls. It parses a request, refuses it if the class, instance or
message type is wrong, and otherwise passes it to the part that knows it:

    entities    Create, Delete, Set, Get and Get next
    uploads     MIB upload and the alarm audit
    equipment   Test, Reboot and Synchronize time; it also keeps the MIB in step with the hardware
    software    download, activation and commitment of images

Those use, in turn, parts that know no requests:

    monitoring  15-minute intervals and threshold crossing alerts, from the totals in `sources`
    alarms      alarms and attribute value changes
    responder   the answers on their way out: repeats, delays and losses
    store       the MIB and the quirks; `factory` builds the MIB that a `profile` describes

Each part owns its state, and refers only to parts below it in these lists.
"""
