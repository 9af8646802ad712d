"""Wire bytes as a tree of named fields, for the decoder and the web page.

Each node is a `tree.Part`, which is tied to the bits that it came from. `frames` explains downstream frames, bursts
and AMCC frames, `ploam` a PLOAM message, and `omci.explain` an OMCI message. All take their names and descriptions
from the records' declarations. None raises on bad bytes: a part's `problem` says what is wrong with it.
"""
