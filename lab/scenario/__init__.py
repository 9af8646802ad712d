"""Scenarios, and the expectations that they share with Python and HTTP. docs/reference/scenarios.md describes both.

`planning` checks a file's steps when it is loaded. `player` takes each at its time, between two steps of the engine.
`expectations` has the one function that checks an expectation, and `matching` the rules by which values match.
"""
