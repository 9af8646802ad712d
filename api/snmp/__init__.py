"""An SNMP v2c agent: GET, GETNEXT, GETBULK and SET, and the traps linkUp and linkDown.

`agent` takes the datagrams, and `operations` answers a request from the `tree` of columns. `standard` fills that with
the system and interface groups, and `smartax` with the tables that ISPs' software polls. `links` sends the traps.

`ber` and `message` are the wire format. They are written here because a walk through pysnmp costs several times the
CPU, which the emulator's clock would have to wait for; docs/reference/snmp.md has the figure.
"""
