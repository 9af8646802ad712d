"""Wire bytes as a tree of named fields, each tied to the bits it came from, for the decoder and the web page."""
