"""Generators of the manual's reference pages.

Each module has a `markdown` function that renders declarations from the source: the actions, the PLOAM messages or the
ONU's state tables. A test compares each result with its page, so that the manual cannot fall behind the code.
"""
