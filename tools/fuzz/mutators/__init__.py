"""Mutators of messages and frames."""
