"""Everything that can be done to a running PON: one model and one handler each."""
