"""Fuzzing of ponemu's own OLT and ONUs."""
