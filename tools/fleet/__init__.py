"""Many OLTs on Ray."""
