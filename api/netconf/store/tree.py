"""A tree of data. A change makes a new tree, which shares all that it can with the old one."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple


class Step(NamedTuple):
    """What tells a node from its siblings."""

    namespace: str
    name: str
    keys: tuple[tuple[str, str], ...] = ()
    """The names and values of a list entry's keys. An entry of a leaf-list has its value under the name `.`."""


Path = tuple[Step, ...]


class Node:
    """A leaf, with a `value`, or else a container or list entry, with `children`. It is never changed once built."""

    __slots__ = ("children", "is_declared", "step", "value", "value_namespace")

    def __init__(
        self,
        step: Step,
        children: "dict[Step, Node] | None" = None,
        value: str | None = None,
        value_namespace: str | None = None,
        is_declared: bool = False,
    ) -> None:
        self.step = step
        self.children = children or {}
        self.value = value
        self.value_namespace = value_namespace
        """That of an identity, whose name is the value. A prefix would lose its meaning when the node is moved."""
        self.is_declared = is_declared
        """Whether our own model has checked it. The methods that read by name see no other nodes."""

    def with_children(self, children: "dict[Step, Node]") -> "Node":
        return Node(self.step, children, is_declared=self.is_declared)

    def at(self, path: Path) -> "Node | None":
        node = self
        for step in path:
            node = node.children.get(step)
            if node is None:
                return None
        return node

    def all(self, names: str) -> "list[Node]":
        """Return the nodes at a path such as `ports/port`."""
        nodes: list[Node] = [self]
        for name in names.split("/"):
            nodes = [
                child
                for node in nodes
                for child in node.children.values()
                if child.step.name == name and child.is_declared
            ]
        return nodes

    def find(self, names: str) -> "Node | None":
        return next(iter(self.all(names)), None)

    def texts(self, names: str) -> list[str]:
        return [node.value for node in self.all(names) if node.value is not None]

    def text(self, names: str) -> str | None:
        return next(iter(self.texts(names)), None)

    def number(self, names: str) -> int | None:
        text = self.text(names)
        return None if text is None else int(text)

    @property
    def key(self) -> str:
        """The value of a list entry's first key."""
        return self.step.keys[0][1]

    def walk(self) -> "Iterator[Node]":
        yield self
        for child in self.children.values():
            yield from child.walk()


EMPTY = Node(Step("", ""), is_declared=True)
"""A datastore with nothing in it."""


class Identity(NamedTuple):
    """A value of YANG's type `identityref`."""

    namespace: str
    name: str


Scalar = str | int | bool | Identity | None


class Builder:
    """Makes the nodes of one module, for state and notifications. A leaf without a value is left out."""

    def __init__(self, namespace: str) -> None:
        self._namespace = namespace

    def container(self, name: str, *children: Node | None, **leaves: Scalar) -> Node:
        """In the names of `leaves`, an underscore stands for a hyphen."""
        return Node(Step(self._namespace, name), self._children(children, leaves))

    def entry(self, name: str, key: tuple[str, str | Identity], /, *children: Node | None, **leaves: Scalar) -> Node:
        key_name, key_value = key
        key_leaf = self.leaf(key_name, key_value)
        step = Step(self._namespace, name, ((key_name, key_leaf.value or ""),))
        return Node(step, {key_leaf.step: key_leaf} | self._children(children, leaves))

    def leaf(self, name: str, value: str | int | bool | Identity) -> Node:
        step = Step(self._namespace, name)
        if isinstance(value, Identity):
            return Node(step, value=value.name, value_namespace=value.namespace)
        return Node(step, value=str(value).lower() if isinstance(value, bool) else str(value))

    def leaf_list(self, name: str, values: Iterable[str | Identity]) -> Iterator[Node]:
        for value in values:
            leaf = self.leaf(name, value)
            leaf.step = leaf.step._replace(keys=((".", leaf.value or ""),))
            yield leaf

    def _children(self, children: Iterable[Node | None], leaves: dict[str, Scalar]) -> dict[Step, Node]:
        given = (self.leaf(name.replace("_", "-"), value) for name, value in leaves.items() if value is not None)
        return {node.step: node for node in (*given, *children) if node}


def root_of(nodes: Iterable[Node]) -> Node:
    return EMPTY.with_children({node.step: node for node in nodes})


def overlay(below: Node, above: Node) -> Node:
    """Return one tree with the nodes of both, such as configuration and state."""
    if not above.children:
        return below
    children = dict(below.children)
    for step, child in above.children.items():
        children[step] = overlay(children[step], child) if step in children else child
    return below.with_children(children)
