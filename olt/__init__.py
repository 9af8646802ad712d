"""The OLT: it finds ONUs, brings them into service and keeps them there, knowing only what reaches its receivers.

`Olt` is a plain object. Its driver gives it the time and the bursts that arrived, and gets back downstream frames and
the next deadline. Everybody else reads and orders it through `management`.

    Olt ── Port ─┬─ ChannelTermination    one for each wavelength channel: builds frames, receives bursts
                 ├─ OnuContext            one for each serial number: the facts that all parts share
                 └─ parts                 discovery, ranging, keys, recovery, ...

A port holds no procedure's state. It makes its parts, hands each the few things that it needs, and says what follows
what. A part keeps what it knows about each ONU in tables of its own (`OnuTables`), and reaches the port only through
the functions that it was given. `states` has the table of an ONU's life.

    port, admission, registry, bearers    what every port does
    ploam/                                requests and answers, written as procedures that read from top to bottom
    tdm/                                  ports whose ONUs share a channel in time: gpon/, xgpon/ and twdm/ build on it
    ptp/                                  PtP WDM, where each ONU has a channel to itself
    wavelength/                           handover, protection and locking, for twdm/ and ptp/
    omci/, traffic/                       the OMCI manager; DBA and the switch
    udp                                   the only module with a socket: the link to ONUs in other programs
"""
