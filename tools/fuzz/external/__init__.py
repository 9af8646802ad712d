"""Fuzzing of the user's software."""
