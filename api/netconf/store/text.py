"""XML: reads what a client has sent, with limits, and writes trees and paths."""

import re
from collections.abc import Iterable

from lxml import etree

from .errors import RpcError
from .namespaces import prefix_of
from .tree import Node, Path

Element = etree._Element
MAX_DEPTH = 48
MAX_ELEMENTS = 500_000
"""In a message, and in a datastore."""

_PROLOG = re.compile(rb"(?:\s+|<\?.*?\?>|<!--.*?-->)*+", re.DOTALL)
_TOO_DEEP = "/*" * (MAX_DEPTH + 1)
_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\r": "&#13;"}
_SPECIAL = re.compile('[&<>"\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]')


def parse(data: bytes) -> Element:
    """Parse a message. A DTD is refused before the parser sees it, so there are no entities to expand or fetch."""
    data = data.removeprefix(b"\xef\xbb\xbf").lstrip()
    prolog = _PROLOG.match(data)
    if prolog and data.startswith(b"<!", prolog.end()):
        raise RpcError("malformed-message", "NETCONF allows no document type declaration", layer="rpc")
    if data.count(b"<") - data.count(b"</") > MAX_ELEMENTS:
        raise RpcError("too-big", f"a message has up to {MAX_ELEMENTS:,} elements", layer="rpc")
    parser = etree.XMLParser(
        encoding="utf-8", resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True
    )
    try:
        root = etree.fromstring(data, parser)
    except etree.XMLSyntaxError as error:
        raise RpcError("malformed-message", f"this is no XML: {error.msg}", layer="rpc") from None
    if root.xpath(f"boolean({_TOO_DEEP})"):
        raise RpcError("too-big", f"elements nest up to {MAX_DEPTH} deep", layer="rpc")
    return root


def split_name(tag: object) -> tuple[str, str]:
    """Return the namespace and the name in an element's tag, or in the name of an attribute."""
    namespace, _, name = str(tag).rpartition("}")
    return namespace[1:], name


def name_of(element: Element) -> str:
    return split_name(element.tag)[1]


def child_named(element: Element, name: str) -> Element | None:
    """Find a parameter of an operation. Clients disagree about their namespaces, so any will do."""
    return next((child for child in element if name_of(child) == name), None)


def text_of(element: Element, name: str) -> str | None:
    child = child_named(element, name)
    return None if child is None else (child.text or "").strip()


def escape(text: str) -> str:
    """Make any text fit for an element or a quoted attribute. What XML cannot hold is replaced."""
    return _SPECIAL.sub(lambda found: _ESCAPES.get(found[0], "\ufffd"), text)


def to_xml(nodes: Iterable[Node]) -> str:
    parts: list[str] = []
    for node in nodes:
        _write(node, "", parts)
    return "".join(parts)


def _write(node: Node, inherited_namespace: str, parts: list[str]) -> None:
    namespace, name, _ = node.step
    start = name if namespace == inherited_namespace else f'{name} xmlns="{escape(namespace)}"'
    if node.children:
        parts.append(f"<{start}>")
        for child in node.children.values():
            _write(child, namespace, parts)
        parts.append(f"</{name}>")
    elif not node.value:
        parts.append(f"<{start}/>")
    elif node.value_namespace in (None, namespace):  # lxml's clients would drop a second prefix for one namespace
        parts.append(f"<{start}>{escape(node.value)}</{name}>")
    else:
        prefix = prefix_of(node.value_namespace)
        parts.append(f'<{start} xmlns:{prefix}="{escape(node.value_namespace)}">{prefix}:{escape(node.value)}</{name}>')


def path_element(name: str, path: Path) -> str:
    """Write an element that holds a path, with a declared prefix on every step."""
    prefixes: dict[str, str] = {}
    text = ""
    for step in path:
        if step.namespace and step.namespace not in prefixes:
            wanted = prefix_of(step.namespace)
            is_taken = wanted in prefixes.values() or wanted.lower().startswith("xml")
            prefixes[step.namespace] = f"m{len(prefixes)}.{wanted}" if is_taken else wanted
        prefix = f"{prefixes[step.namespace]}:" if step.namespace else ""
        text += f"/{prefix}{step.name}"
        for key, value in step.keys:
            text += f"[{key if key == '.' else prefix + key}={_literal(value)}]"
    declarations = "".join(f' xmlns:{prefix}="{escape(namespace)}"' for namespace, prefix in prefixes.items())
    return f"<{name}{declarations}>{escape(text)}</{name}>"


def _literal(text: str) -> str:
    """Quote a text for XPath, which has no escapes."""
    if "'" not in text:
        return f"'{text}'"
    if '"' not in text:
        return f'"{text}"'
    return "concat('" + text.replace("'", "',\"'\",'") + "')"
