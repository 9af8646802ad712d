"""Plain data as YAML that our own reader reads back. PyYAML's representer follows the older rules of YAML 1.1."""

import re
from collections.abc import Mapping

import yaml

from ...protocol.errors import ConfigError
from .scalars import as_written, resolve

_PLAIN_TEXT = re.compile(r"[A-Za-z0-9_/][A-Za-z0-9_./+-]*")
_Dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
_NO_WRAPPING = 2**30


def yaml_text(data: object, one_line: bool = False) -> str:
    """Return the text of a file. A mapping or list that holds no other stands on one line."""
    return yaml.serialize(_node(data, one_line), Dumper=_Dumper, width=_NO_WRAPPING, allow_unicode=True)


def _node(value: object, flow: bool) -> yaml.Node:
    if isinstance(value, Mapping):
        pairs = [(_node(key, flow), _node(item, flow)) for key, item in value.items()]
        is_flat = not any(isinstance(item, Mapping | list | tuple) for item in value.values())
        return yaml.MappingNode("tag:yaml.org,2002:map", pairs, flow_style=flow or is_flat)
    if isinstance(value, list | tuple):
        is_flat = not any(isinstance(item, Mapping | list | tuple) for item in value)
        items = [_node(item, flow) for item in value]
        return yaml.SequenceNode("tag:yaml.org,2002:seq", items, flow_style=flow or is_flat)
    if value is None or isinstance(value, int | float):
        return _bare("null" if value is None else str(as_written(value)))
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    if not isinstance(value, str):
        raise ConfigError(f"a network file cannot hold a {type(value).__name__}")
    text = str(value)
    if _PLAIN_TEXT.fullmatch(text) and isinstance(resolve(text), str):
        return _bare(text)
    return yaml.ScalarNode("tag:yaml.org,2002:str", text, style='"')


def _bare(text: str) -> yaml.Node:
    """Return a word without quotes. It gets the tag that PyYAML would infer, so that none is written."""
    return yaml.ScalarNode(yaml.resolver.Resolver().resolve(yaml.ScalarNode, text, (True, False)), text)
