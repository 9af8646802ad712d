"""How wire structures become bytes, and the codes that protect them.

Each fixed-size structure (a header, a PLOAM message's content, a link record) is declared once, as a subclass of
`records.Record` with a construct type for each field. On first use, `packers` generates its `__init__`, `pack` and
`unpack` from the declaration. The decoder, the scapy layers, the dissector, the fuzzer's mutations and
docs/reference/ploam.md read the same declaration. So a record's docstring and its fields' names and descriptions are
shown to users, and the field names are public.

`crc` has the CRCs, the HEC, parity and scrambling. `fec` has the Reed-Solomon codes.
"""
