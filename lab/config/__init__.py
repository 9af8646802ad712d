"""Network files: reading, checking and planning."""
