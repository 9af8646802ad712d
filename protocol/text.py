"""Makes text from a file, a path or the wire safe to print."""

import re

# Control characters other than tab and line feed, and the marks that reverse the direction of writing
_STEERING = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_NOT_IN_A_LINE = re.compile("[\t\n\u2028\u2029\ud800-\udfff\ufffe\uffff]")


def escape_controls(text: str) -> str:
    """Return the text with each character that could steer a terminal written as its Python escape."""
    return _STEERING.sub(lambda found: ascii(found[0])[1:-1], text)


def is_one_line(text: str) -> bool:
    """Return whether text can be shown as it is on one line. Unlike `str.isprintable`, any space and joiner will do."""
    return text.isprintable() or not (_STEERING.search(text) or _NOT_IN_A_LINE.search(text))
