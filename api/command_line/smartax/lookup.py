"""Finds the boards, ports and rows that a command names."""

from ....olt.management import ManagedPort, OnuRecord
from ....protocol.errors import NotFoundError
from ..dialect import Login

Place = tuple[int, ...]
"""Nothing for the frame, a slot, or a slot and a port."""


def ports_at(login: Login, place: Place) -> list[ManagedPort]:
    if not place:
        return login.shelf.olt.ports
    ports = login.shelf.ports_in(place[0])
    if not ports:
        raise NotFoundError("The board does not exist")
    if len(place) == 1:
        return ports
    if place[1] >= len(ports):
        raise NotFoundError("The port does not exist")
    return [ports[place[1]]]


def port_at(login: Login, port: int, slot: int | None = None) -> ManagedPort:
    """Without a slot, the port is on the board of the present mode."""
    return ports_at(login, (login.slot if slot is None else slot, port))[0]


def record_at(login: Login, port: int, ont: int, slot: int | None = None) -> OnuRecord:
    record = login.shelf.roster.by_number(port_at(login, port, slot).index).get(ont)
    if record is None:
        raise NotFoundError("The ONT does not exist")
    return record
