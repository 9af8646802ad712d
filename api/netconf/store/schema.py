"""The terms in which `model` declares nodes: as much of YANG as is needed to merge and to check them."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from .tree import Node, Path, Step
from .values import TEXT, Type

Kind = Literal["container", "list", "leaf", "leaf-list", "stored"]


class Table(NamedTuple):
    """A list that lies inside no other, such as the interfaces. Its entries are what references name."""

    namespace: str
    containers: tuple[str, ...]
    name: str
    key: str = "name"

    @property
    def parent(self) -> Path:
        return tuple(Step(self.namespace, name) for name in self.containers)

    def path(self, key: str) -> Path:
        return (*self.parent, Step(self.namespace, self.name, ((self.key, key),)))

    def holds(self, path: Path) -> bool:
        return path[-1].name == self.name and path[:-1] == self.parent

    def entries(self, root: Node) -> list[Node]:
        parent = root.at(self.parent)
        return parent.all(self.name) if parent else []


@dataclass(frozen=True, slots=True)
class Spec:
    """The declaration of a node. One of the kind `stored` is kept with all that is in it, unchecked."""

    kind: Kind
    name: str
    namespace: str | None = None
    """None is that of the parent."""
    children: tuple["Spec", ...] = ()
    keys: tuple[str, ...] = ()
    type: Type = TEXT
    is_mandatory: bool = False
    has_presence: bool = False
    """A container that means something even when it is empty."""
    case: tuple[str, str] | None = None
    """The choice and the case that it is in."""
    refers_to: Table | None = None
    interface_types: tuple[str, ...] = ()
    """The types of interface that a reference may name, or under which any other node may stand."""
    by_name: dict[tuple[str, str], "Spec"] = field(default_factory=dict, compare=False)

    def child(self, step: Step) -> "Spec | None":
        return self.by_name.get((step.namespace, step.name))

    def walk(self) -> Iterator["Spec"]:
        yield self
        for child in self.children:
            yield from child.walk()


def container(name: str, *children: Spec, has_presence: bool = False, only_for: str = "") -> Spec:
    return Spec("container", name, children=children, has_presence=has_presence, interface_types=(*only_for.split(),))


def entries(name: str, key: Spec, *children: Spec) -> Spec:
    """A list, with the leaf that is its key."""
    return Spec("list", name, children=(key, *children), keys=(key.name,))


def leaf(name: str, type: Type, is_mandatory: bool = False) -> Spec:
    return Spec("leaf", name, type=type, is_mandatory=is_mandatory)


def reference(name: str, table: Table, interface_types: str = "", is_mandatory: bool = False) -> Spec:
    return Spec("leaf", name, refers_to=table, interface_types=(*interface_types.split(),), is_mandatory=is_mandatory)


def several(single: Spec) -> Spec:
    """Make a leaf into a leaf-list."""
    return replace(single, kind="leaf-list")


def stored(names: str) -> list[Spec]:
    return [Spec("stored", name) for name in names.split()]


def choice(*cases: Spec) -> list[Spec]:
    """Nodes of which only one may be there: merging one removes the others."""
    return [replace(case, case=(cases[0].name, case.name)) for case in cases]


def module(namespace: str, *specs: Spec) -> list[Spec]:
    return [replace(spec, namespace=namespace) for spec in specs]


def resolved(spec: Spec, namespace: str = "") -> Spec:
    """Return a declaration in which each node has its namespace, and finds its children by name."""
    namespace = spec.namespace or namespace
    children = tuple(resolved(child, namespace) for child in spec.children)
    by_name = {(child.namespace or "", child.name): child for child in children}
    return replace(spec, namespace=namespace, children=children, by_name=by_name)
