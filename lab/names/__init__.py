"""Finds the names that a user has misspelt. Such a name never matches, so a `not` or a `count: 0` would always pass.

`vocabulary` knows the names that one network can have. `shapes` compares what is wanted with what could ever be found.
`doubts` applies both to expectations, actions and filters of events. Its caller decides whether to refuse or to warn.
"""
