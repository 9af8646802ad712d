"""Subtree filters, as in RFC 6241, section 6."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Self

from .errors import RpcError
from .text import Element, split_name
from .tree import Node, Step
from .values import identity_in

MAX_FILTER_ELEMENTS = 256
"""Each may be held against every entry of a list."""


@dataclass(frozen=True, slots=True)
class Filter:
    """One element of a filter. With `text` it matches content, with `children` it contains, and else it selects."""

    namespace: str
    """Empty for any."""
    name: str
    text: str
    identity: tuple[str, str] | None
    children: tuple["Filter", ...]

    @classmethod
    def read(cls, element: Element) -> Self:
        """Read a `filter` element."""
        kind = next((value for name, value in element.items() if split_name(name)[1] == "type"), "subtree")
        if kind != "subtree":
            raise RpcError("operation-not-supported", "only subtree filters are supported", layer="protocol")
        if sum(1 for _ in element.iter()) > MAX_FILTER_ELEMENTS:
            raise RpcError("too-big", f"a filter has up to {MAX_FILTER_ELEMENTS} elements", layer="protocol")
        return cls._of(element, split_name(element.tag)[0])

    @classmethod
    def _of(cls, element: Element, wildcard: str) -> Self:
        """An element that merely inherits the protocol's namespace is taken to have none."""
        namespace, name = split_name(element.tag)
        text = "" if len(element) else (element.text or "").strip()
        children = tuple(cls._of(child, wildcard) for child in element)
        identity = identity_in(text, element.nsmap.get)
        return cls("" if namespace == wildcard else namespace, name, text, identity, children)

    def named(self, name: str) -> list["Filter"]:
        return [child for child in self.children if child.name == name]

    def select(self, root: Node) -> Node:
        """Return the part of a tree that the filter selects. An empty filter selects nothing."""
        return (self._within(root) if self.children else None) or root.with_children({})

    def _select(self, node: Node) -> Node | None:
        if self.namespace not in ("", node.step.namespace):
            return None
        if self.text:
            return node if self.text == node.value or self.identity == (node.value_namespace, node.value) else None
        return self._within(node) if self.children else node

    def _within(self, node: Node) -> Node | None:
        by_name: defaultdict[str, list[Node]] = defaultdict(list)
        for child in node.children.values():
            by_name[child.step.name].append(child)
        chosen: dict[Step, Node] = {}
        for part in sorted(self.children, key=lambda part: not part.text):
            found = [selected for child in by_name[part.name] if (selected := part._select(child))]
            if part.text and not found:
                return None
            for child in found:
                chosen[child.step] = _union(node.children[child.step], chosen.get(child.step), child)
        if all(part.text for part in self.children):
            return node
        if not chosen:
            return None
        keys = [Step(node.step.namespace, key) for key, _ in node.step.keys]
        return node.with_children(
            {step: chosen.get(step, child) for step, child in node.children.items() if step in chosen or step in keys}
        )


def _union(whole: Node, one: Node | None, other: Node | None) -> Node:
    """Join two selections from a node, in its own order."""
    if one is None or other is None or not whole.children:
        return one or other or whole
    steps = (step for step in whole.children if step in one.children or step in other.children)
    return whole.with_children(
        {step: _union(whole.children[step], one.children.get(step), other.children.get(step)) for step in steps}
    )
