"""Configuration as data, with no knowledge of the PON or of a session.

`tree` is the data, which never changes in place, and `text` reads and writes its XML. `model` declares the nodes that
we act on, in the terms of `schema` and `values`. `edits` reads an edit and merges it into a new tree. A `Revision`
holds what differs between two trees, so that `checks` and the PON's planner take time only for the change.
`filters` selects subtrees, and `yang` validates against the user's modules.
"""
