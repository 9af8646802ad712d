"""The OLT's flows and its bandwidth allocation."""
