"""ONU profiles as users write them; see docs/reference/onu-profiles.md.

`file` reads a profile into the `OnuProfile` that an ONU's OMCI agent is built from. `records` reads and writes the
entities in it, and `quirks` holds the keys that a profile shares with the action `quirks`.
"""
