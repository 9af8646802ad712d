"""Puts a PON together and drives it."""
