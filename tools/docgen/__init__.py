"""Generators of the manual's reference pages, of the typed signatures, and of the files' JSON Schemas.

`signatures` writes lab/signatures, and `file_schemas` what `ponemu schema` prints. Both build on `written_forms`.

Each page's module has a `markdown` function that renders declarations from the source: the actions, the PLOAM messages
or the ONU's state tables. A test compares each result with its page, so that the manual cannot fall behind the code.
"""
