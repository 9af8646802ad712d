"""Generators of the manual's reference pages, of the typed signatures, and of the files' JSON Schemas.

`signatures` writes lab/signatures, and `file_schemas` what `ponemu schema` prints. Both build on `written_forms`.

Each page's module has a `markdown` function that renders declarations from the source: the actions, the PLOAM messages
or the ONU's state tables. `files` lists what the repository stores of all this. `make generated` rewrites those files,
and a test fails when one is behind the code. The JSON Schemas are not stored.
"""
