"""The Wireshark dissector, which `ponemu dissector` writes as one Lua file.

`dissector` generates Lua tables from the declared records, PLOAM sets and OMCI catalogue, so a new message needs no
change here. The `*.lua` files are the hand-written parts that walk a packet with those tables: `fields` (the cursor),
`omci`, `frames` and `link`.
"""
