"""The way one frame takes through the ONU. Forwarding, counting and tracing all read it."""

from collections.abc import Callable
from typing import NamedTuple

from ...protocol.omci.codes import Me

Note = str | Callable[[], str]
"""A remark for a trace. One that is costly to word is a function, which only a trace calls."""


class Ref(NamedTuple):
    """Names a managed entity."""

    class_id: Me
    instance: int


class Meter(NamedTuple):
    """A place where a traffic descriptor limits the rate."""

    place: object
    descriptor: int


class Hop(NamedTuple):
    """An entity that a frame passes, or at which it is dropped."""

    class_id: Me
    instance: int | None
    """None where an entity is missing and nothing points to it."""
    frame: bytes
    """As it leaves the entity."""
    note: Note

    @property
    def text(self) -> str:
        return self.note if isinstance(self.note, str) else self.note()


class Exit(NamedTuple):
    """Where an upstream frame waits and leaves."""

    gem_instance: int
    port_id: int
    queue: int | None
    tcont: int
    alloc_id: int


class Route:
    """A route ends at an `exit`, at a `uni`, or with the `cause` of a drop; then its last hop is to blame."""

    __slots__ = ("cause", "effects", "exit", "frame", "hops", "meters", "uni")

    def __init__(self, frame: bytes) -> None:
        self.frame = frame
        self.hops: list[Hop] = []
        self.meters: list[Meter] = []
        self.effects: list[Callable[[], object]] = []
        """What a real frame leaves behind, such as a learnt address; a trace does not carry these out."""
        self.exit: Exit | None = None
        self.uni: int | None = None
        self.cause: str | None = None

    def fork(self) -> "Route":
        other = Route(self.frame)
        other.hops = list(self.hops)
        other.meters = list(self.meters)
        other.effects = list(self.effects)
        return other

    def passes(self, class_id: Me, instance: int, note: Note = "") -> None:
        self.hops.append(Hop(class_id, instance, self.frame, note))

    def drop(self, class_id: Me, instance: int | None, cause: str, note: Note) -> "Dropped":
        """End the route, and return the exception for the walk to raise."""
        self.hops.append(Hop(class_id, instance, self.frame, note))
        self.cause = cause
        return Dropped()


class Dropped(Exception):
    """Ends the walk along one route."""
