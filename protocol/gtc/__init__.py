"""G-PON's transmission convergence layer (ITU-T G.984.3) as bytes.

    downstream frame:  Psync | Ident | PLOAMd | BIP | Plend | Plend | BWmap | GEM frames
    upstream burst:    BIP | ONU-ID | Ind | [PLOAMu] | for each allocation: [DBRu] | GEM frames

`framing.GtcFraming` converts between these and the terms of `tc`. It takes the fixed parts from `headers`, the
bandwidth map and buffer reports from `bwmap`, and GEM frames and their encryption from `gem`. Emulated frames travel
without idle fill, FEC parity and scrambling; `line` adds them, for comparison with a real line.

`ploam` declares every PLOAM message. A new one is a `Record` there and an entry in its `PLOAM` table: the docstring of
`tc` lists the steps.
"""
