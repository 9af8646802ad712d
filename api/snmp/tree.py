"""The objects in the order of their OIDs. None is listed: a step is two bisections, whatever the OLT's size."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from .ber import Oid, Value

_Row = TypeVar("_Row")
_Row_co = TypeVar("_Row_co", covariant=True)
_Child = TypeVar("_Child")


class Rows(Protocol[_Row_co]):
    """The rows of a table, by the arcs that index them."""

    def at(self, index: Oid) -> _Row_co | None: ...

    def after(self, index: Oid) -> Iterator[tuple[Oid, _Row_co]]:
        """Yield the rows whose index is greater, in order."""
        ...


class SortedRows(Generic[_Row]):
    """Rows that are listed again only when `revision` has changed."""

    def __init__(self, listed: Callable[[], Mapping[Oid, _Row]], revision: Callable[[], int] = lambda: 0) -> None:
        self._listed = listed
        self._revision = revision
        self._listed_revision: int | None = None
        self._rows: Mapping[Oid, _Row] = {}
        self._indices: list[Oid] = []

    def at(self, index: Oid) -> _Row | None:
        self._update()
        return self._rows.get(index)

    def after(self, index: Oid) -> Iterator[tuple[Oid, _Row]]:
        self._update()
        indices = self._indices
        for position in range(bisect_right(indices, index), len(indices)):
            yield indices[position], self._rows[indices[position]]

    def _update(self) -> None:
        if self._listed_revision != self._revision():
            self._listed_revision = self._revision()
            self._rows = self._listed()
            self._indices = sorted(self._rows)


class NestedRows(Generic[_Row, _Child]):
    """Rows that are numbered from 1 within the rows of another table, whose index has `arcs` arcs."""

    def __init__(self, parents: Rows[_Row], arcs: int, children: Callable[[_Row], Sequence[_Child]]) -> None:
        self._parents = parents
        self._arcs = arcs
        self._children = children

    def at(self, index: Oid) -> _Child | None:
        parent = self._parents.at(index[:-1])
        children = () if parent is None else self._children(parent)
        return children[index[-1] - 1] if children and 1 <= index[-1] <= len(children) else None

    def after(self, index: Oid) -> Iterator[tuple[Oid, _Child]]:
        own_index = index[: self._arcs]
        if (own := self._parents.at(own_index)) is not None:
            yield from ((found, child) for found, child in self._numbered(own_index, own) if found > index)
        for parent_index, parent in self._parents.after(own_index):
            yield from self._numbered(parent_index, parent)

    def _numbered(self, parent_index: Oid, parent: _Row) -> Iterator[tuple[Oid, _Child]]:
        return (((*parent_index, number), child) for number, child in enumerate(self._children(parent), 1))


class Writer(NamedTuple, Generic[_Row]):
    """How a column is set."""

    tag: int
    prepare: Callable[[_Row, Value], Callable[[], object]]
    """Returns what makes the change. Raises `ActionError` if that cannot be done now, `ValueError` if it never can."""


@dataclass(frozen=True, slots=True)
class Column(Generic[_Row]):
    """A column of a table, or a scalar, which has the one row 0."""

    oid: Oid
    rows: Rows[_Row]
    read: Callable[[_Row], Value]
    writer: Writer[_Row] | None = None
    asks_onu: bool = False
    """Its rows are `OnuRecord`s, whose optical readings have to be fetched first."""


AnyColumn = Column[Any]


class Instance(NamedTuple):
    """One object that exists."""

    oid: Oid
    column: AnyColumn
    row: object


def arcs(dotted: str) -> Oid:
    return tuple(map(int, dotted.split(".")))


def table(entry: Oid, rows: Rows[_Row], readers: Mapping[int, Callable[[_Row], Value]]) -> list[Column[_Row]]:
    """Return the columns of a table's entry, by their numbers."""
    return [Column((*entry, number), rows, read) for number, read in readers.items()]


class Tree:
    """Finds the object at an OID, or those that follow it."""

    def __init__(self, columns: Iterable[AnyColumn]) -> None:
        self._columns = sorted(columns, key=lambda column: column.oid)
        self._oids = [column.oid for column in self._columns]

    def column_of(self, oid: Oid) -> AnyColumn | None:
        column = self._columns[bisect_right(self._oids, oid) - 1]
        return column if oid[: len(column.oid)] == column.oid else None

    def at(self, oid: Oid) -> Instance | None:
        column = self.column_of(oid)
        row = column.rows.at(oid[len(column.oid) :]) if column else None
        return Instance(oid, column, row) if column and row is not None else None

    def after(self, oid: Oid) -> Iterator[Instance]:
        if column := self.column_of(oid):
            yield from _instances(column, oid[len(column.oid) :])
        for column in self._columns[bisect_right(self._oids, oid) :]:
            yield from _instances(column, ())


def _instances(column: AnyColumn, after: Oid) -> Iterator[Instance]:
    return (Instance(column.oid + index, column, row) for index, row in column.rows.after(after))
