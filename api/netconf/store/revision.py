"""A proposed configuration: what differs from the present one, and what refers to what."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from .model import ROOT
from .schema import Spec
from .tree import EMPTY, Node, Path

Incoming = tuple[Path, str]
"""An entry, and the name of a table whose entries may refer to it."""


class Change(NamedTuple):
    """An entry of a table, or any other node at that level, that is added, removed or perhaps altered."""

    path: Path
    old: Node | None
    new: Node | None


class Reference(NamedTuple):
    """A leaf that names an entry of a table."""

    leaf: Path
    target: Path
    interface_types: tuple[str, ...]


class Configuration:
    """A tree that has been accepted, with the entries that refer to each entry."""

    def __init__(self) -> None:
        self.root = EMPTY
        self.size = 0
        """In nodes."""
        self.referrers: dict[Incoming, set[Path]] = {}


class Revision:
    """A tree that may take the place of a `Configuration`'s. Nothing changes before `accept`."""

    def __init__(self, present: Configuration, root: Node) -> None:
        self._present = present
        self.root = root
        self.changes = list(_changes(present.root, root, ROOT, ()))
        self.size = present.size + _growth(self.changes)
        self._gained: defaultdict[Incoming, set[Path]] = defaultdict(set)
        self._lost: defaultdict[Incoming, set[Path]] = defaultdict(set)
        for path, old, new in self.changes:
            before = {(reference.target, path[-1].name) for reference in references_in(old, path)}
            after = {(reference.target, path[-1].name) for reference in references_in(new, path)}
            for target in after - before:
                self._gained[target].add(path)
            for target in before - after:
                self._lost[target].add(path)

    @property
    def retargeted(self) -> set[Incoming]:
        """The entries that have gained or lost a referrer."""
        return self._gained.keys() | self._lost.keys()

    def referrers(self, target: Path, table: str) -> list[Path]:
        incoming = (target, table)
        earlier = self._present.referrers.get(incoming, set())
        return sorted(earlier.difference(self._lost.get(incoming, ())).union(self._gained.get(incoming, ())))

    def accept(self) -> None:
        present = self._present
        present.root = self.root
        present.size = self.size
        for target, sources in self._gained.items():
            present.referrers.setdefault(target, set()).update(sources)
        for target, sources in self._lost.items():
            present.referrers[target] -= sources
            if not present.referrers[target]:
                del present.referrers[target]


def growth(old: Node, new: Node) -> int:
    """Return how many more nodes one datastore's tree has than another."""
    return _growth(_changes(old, new, ROOT, ()))


def _growth(changes: Iterable[Change]) -> int:
    return sum(_size(new) - _size(old) for _, old, new in changes)


def spec_at(path: Path) -> Spec | None:
    spec = ROOT
    for step in path:
        spec = spec.child(step)
        if spec is None:
            return None
    return spec


def references_in(node: Node | None, path: Path) -> Iterator[Reference]:
    if node and (spec := spec_at(path)):
        yield from _references(node, spec, path)


def _references(node: Node, spec: Spec, path: Path) -> Iterator[Reference]:
    if spec.refers_to and node.value is not None:
        yield Reference(path, spec.refers_to.path(node.value), spec.interface_types)
    for step, child in node.children.items():
        if child.is_declared and (inner := spec.child(step)):
            yield from _references(child, inner, (*path, step))


def _changes(old: Node, new: Node, spec: Spec, path: Path) -> Iterator[Change]:
    """Trees share what an edit has not touched, so a comparison of identities finds the rest."""
    differing = {step for step, _ in old.children.items() ^ new.children.items()}
    for step in sorted(differing):
        before = old.children.get(step)
        after = new.children.get(step)
        inner = spec.child(step)
        if inner and inner.kind == "container" and not inner.has_presence:
            yield from _changes(before or EMPTY, after or EMPTY, inner, (*path, step))
        else:
            yield Change((*path, step), before, after)


def _size(node: Node | None) -> int:
    return sum(1 for _ in node.walk()) if node else 0
