"""How a plan reads the tree: through an object that notes what was read."""

from typing import Literal, NamedTuple

from ..store.model import INTERFACES
from ..store.revision import Revision
from ..store.schema import Table
from ..store.tree import Node, Path


class Fact(NamedTuple):
    """Something that a plan can depend on."""

    kind: Literal["entry", "referrers", "channels", "network-side"]
    path: Path = ()
    table: str = ""
    """The name of the list in which the referrers are."""


class View:
    """One plan's access to a revision."""

    def __init__(self, revision: Revision) -> None:
        self._revision = revision
        self.read: set[Fact] = set()

    def entry(self, table: Table, key: str | None) -> Node | None:
        if key is None:
            return None
        path = table.path(key)
        self.read.add(Fact("entry", path))
        return self._revision.root.at(path)

    def interface(self, name: str | None) -> Node | None:
        return self.entry(INTERFACES, name)

    def referrers(self, interface: str, table: Table, via: str) -> list[Node]:
        """Return the entries of a table that name an interface in the leaf `via`."""
        sources = (self.entry(table, key) for key in self.referring_keys(interface, table))
        return [source for source in sources if source and interface in source.texts(via)]

    def referring_keys(self, interface: str, table: Table) -> list[str]:
        """Return the keys of those that name it in any leaf, without depending on what else they hold."""
        target = INTERFACES.path(interface)
        self.read.add(Fact("referrers", target, table.name))
        return [path[-1].keys[0][1] for path in self._revision.referrers(target, table.name)]


def is_enabled(interface: Node | None) -> bool:
    return interface is None or interface.text("enabled") != "false"
