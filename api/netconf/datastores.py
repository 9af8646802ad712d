"""The running and the candidate configuration, and their locks."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Literal, NamedTuple

from .pon.reports import timestamp
from .store.checks import check, check_size
from .store.edits import Operation, merge, read_edit
from .store.errors import RpcError
from .store.revision import Configuration, Revision, growth
from .store.text import Element
from .store.tree import EMPTY, Node

if TYPE_CHECKING:
    from .store.yang import Modules

Name = Literal["running", "candidate"]
NAMES: tuple[Name, ...] = ("running", "candidate")
Prepare = Callable[[Revision], Callable[[], None]]
"""Refuses a revision, or returns the function that puts it in force."""


class Lock(NamedTuple):
    """A session's hold on a datastore."""

    session_id: int
    since: str


class Datastores:
    """Running is checked at each edit, and the candidate when it is validated or committed."""

    def __init__(self, prepare: Prepare, modules: "Modules | None") -> None:
        self._prepare = prepare
        self._modules = modules
        self._running = Configuration()
        self._candidate: Node | None = None
        """None while it has no changes, and so follows running."""
        self._candidate_size = 0
        self.locks: dict[Name, Lock] = {}
        self.save: Callable[[Node], object] = lambda _: None
        """Called with running before that changes. It may refuse."""

    def root(self, name: Name) -> Node:
        return self._candidate if name == "candidate" and self._candidate else self._running.root

    def edited(self, root: Node, config: Element, default: Operation) -> Node:
        shapes = self._modules.shapes_of(config) if self._modules else None
        return merge(root, read_edit(config, default, shapes))

    def read(self, config: Element) -> Node:
        """Return the tree of a whole configuration."""
        return self.edited(EMPTY, config, "merge")

    def validate(self, root: Node) -> None:
        self._prepared(root)

    def _prepared(self, root: Node) -> tuple[Revision, Callable[[], None]]:
        revision = Revision(self._running, root)
        if self._modules:
            self._modules.validate(root)
        check(revision)
        return revision, self._prepare(revision)

    def replace(self, name: Name, root: Node, session_id: int) -> Revision | None:
        """Give a datastore a new tree. Return what has changed, if it is running."""
        self.require_access(name, session_id)
        if name == "candidate":
            size = (self._candidate_size if self._candidate else self._running.size) + growth(self.root(name), root)
            check_size(size)
            self._candidate_size = size
            self._candidate = None if root is self._running.root else root
            return None
        revision, apply = self._prepared(root)
        self.save(root)
        try:
            apply()
        except RpcError:
            self.save(self._running.root)
            raise
        revision.accept()
        return revision

    def commit(self, session_id: int) -> Revision | None:
        self.require_access("candidate", session_id)
        revision = self.replace("running", self.root("candidate"), session_id)
        self._candidate = None
        return revision

    def discard_changes(self, session_id: int) -> None:
        self.require_access("candidate", session_id)
        self._candidate = None

    # Locks

    def _holder(self, name: Name) -> int | None:
        return self.locks[name].session_id if name in self.locks else None

    def require_access(self, name: Name, session_id: int) -> None:
        holder = self._holder(name)
        if holder not in (None, session_id):
            raise RpcError("in-use", f"session {holder} has locked {name}", layer="protocol")

    def lock(self, name: Name, session_id: int) -> None:
        if holder := self._holder(name):
            raise RpcError(
                "lock-denied", f"session {holder} has locked {name}", layer="protocol", session_id=str(holder)
            )
        if name == "candidate" and self._candidate:
            message = "the candidate has changes that are neither committed nor discarded"
            raise RpcError("lock-denied", message, layer="protocol", session_id="0")
        self.locks[name] = Lock(session_id, timestamp())

    def unlock(self, name: Name, session_id: int) -> None:
        if self._holder(name) != session_id:
            raise RpcError("operation-failed", f"this session has not locked {name}", layer="protocol")
        del self.locks[name]
        if name == "candidate":
            self._candidate = None

    def release_locks(self, session_id: int) -> None:
        for name in NAMES:
            if self._holder(name) == session_id:
                self.unlock(name, session_id)
