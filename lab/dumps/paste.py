"""Take off a line what terminals, mail and forums have added to it."""

import re

# A `>` before a time such as 0:00:18.5 is no quotation: it is the direction in Wireshark's import format.
_QUOTING = re.compile(r"(?:[ \t\ufeff]*+(?:>|&gt;)(?! [0-9]{1,4}:[0-9]{2}:[0-9]{2}\.[0-9]++ [0-9A-Fa-f]))++ ?")
_FENCE = re.compile(r"[ \t]*+(?:```|~~~)[a-z-]{0,12}\s*+$")
_INVISIBLE = re.compile(r"\x1b\[[0-9;?]*+[A-Za-z]|[\x00\ufeff\u200b]")


def unquoted(line: str) -> str:
    """Return the line without its `>` marks. A code fence becomes a blank line."""
    if quoting := _QUOTING.match(line):
        line = line[quoting.end() :]
    return "\n" if _FENCE.match(line) else line


def tidied(line: str) -> str:
    """Return the line without colours, backticks and the spaces at its ends."""
    return _INVISIBLE.sub("", line).replace("\xa0", " ").strip().strip("`").strip()
