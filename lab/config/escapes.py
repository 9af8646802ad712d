"""Rewrites what JSON may have in a string and YAML's parser cannot read."""

import re
from contextlib import suppress

import yaml

Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)

# JSON spells a character beyond U+FFFF as two surrogates. To YAML 1.1, U+2028 and U+2029 end a line.
_UNREADABLE = re.compile(r"\\u(d[89ab][0-9a-f]{2})\\u(d[c-f][0-9a-f]{2})|[\u2028\u2029]", re.IGNORECASE)
_UNREADABLE_OR_ESCAPED_BACKSLASH = re.compile(rf"\\\\|{_UNREADABLE.pattern}", re.IGNORECASE)
_MAX_OPEN_BRACKETS = 1000  # the scanner's time grows with their square, and the parser will refuse the file anyway


def with_yaml_escapes(text: str) -> str:
    """Return the text with YAML's escapes for those characters. Only double quotes have escapes, and so change."""
    if not _UNREADABLE.search(text):
        return text
    parts = []
    done = 0
    for start, end in _double_quoted(_UNREADABLE.sub(_filler, text)):
        parts.append(text[done:start])
        parts.append(_UNREADABLE_OR_ESCAPED_BACKSLASH.sub(_yaml_escape, text[start:end]))
        done = end
    return "".join([*parts, text[done:]])


def _filler(found: re.Match[str]) -> str:
    """Return text of the same length and with the same backslashes, which the scanner can read."""
    return r"\u0020\u0020" if found[1] else " "


def _double_quoted(text: str) -> list[tuple[int, int]]:
    """Return where each double-quoted text starts and ends, up to the first fault, which the parser will report."""
    spans = []
    depth = 0
    with suppress(yaml.YAMLError):
        for token in yaml.scan(text, Loader):
            if isinstance(token, yaml.ScalarToken) and token.style == '"':
                spans.append((token.start_mark.index, token.end_mark.index))
            depth += isinstance(token, yaml.FlowMappingStartToken | yaml.FlowSequenceStartToken)
            depth -= isinstance(token, yaml.FlowMappingEndToken | yaml.FlowSequenceEndToken)
            if depth > _MAX_OPEN_BRACKETS:
                break
    return spans


def _yaml_escape(found: re.Match[str]) -> str:
    if found[0] == "\\\\":
        return found[0]
    character = bytes.fromhex(found[1] + found[2]).decode("utf-16-be") if found[1] else found[0]
    return f"\\U{ord(character):08X}"
