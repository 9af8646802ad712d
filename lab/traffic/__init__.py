"""Test frames, and their way through the PON."""
