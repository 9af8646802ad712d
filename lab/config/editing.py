"""Adds ONUs, splitters and fibre to the text of a network file. Its comments stay."""

import io
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field
from ruamel.yaml import YAML, CommentedMap, CommentedSeq, YAMLError

from ...protocol.errors import ConfigError
from ..plan import Plan
from .additions import automatic_serials
from .elements import MAX_WAYS
from .scalars import fold, key_in
from .values import Model

_MIN_IMPLIED_WAYS = 32
_LINE_WIDTH = 120


class Addition(Model):
    """Something to add to a port's tree."""

    add: Literal["onu", "splitter", "fibre"]
    at: Annotated[int, Field(ge=0)]
    """The number of one of the network's `sites`"""
    count: Annotated[int, Field(ge=1, le=256)] = 1
    km: Annotated[float, Field(ge=0, le=1000)] = 1
    """An ONU's distance from the OLT, or a fibre's length"""
    ways: Annotated[int, Field(ge=1, le=MAX_WAYS)] = 2


class Site(NamedTuple):
    """A place where something can be added: a port's OLT end, or one of its splitters."""

    label: str
    port: dict
    port_number: int
    chain: list | None = None
    position: int = 0
    """Of the splitter in the chain."""


def sites(network: dict) -> list[Site]:
    """List the sites of a network that is valid."""
    found = []
    number = 0
    for port in _get(network, "ports"):
        found.append(Site(f"Port {number}, at the OLT", port, number))
        for chain, index, depth in _splitters(_chain_of(port, network) or []):
            splitter = chain[index]
            name = _get(splitter, "name") or f"splitter {len(found)}"
            label = f"Port {number}, {'› ' * depth}{name}, 1:{_get(splitter, 'ways')}"
            found.append(Site(label, port, number, chain, index))
        number += int(_get(port, "count") or 1)
    return found


def with_addition(text: str, plan: Plan, addition: Addition) -> str:
    """Return the text with something added. `plan` is what the text gives now; the result may well be invalid."""
    yaml = YAML()
    yaml.preserve_quotes = True
    yaml.width = _LINE_WIDTH
    try:
        network = yaml.load(text)
    except (YAMLError, ValueError):
        raise ConfigError("this text cannot be changed by a button; type the addition into it") from None
    found = sites(network)
    if addition.at >= len(found):
        raise ConfigError(f"there is no site {addition.at}")
    site = found[addition.at]
    if addition.add == "onu":
        taken = {onu.drop.name for onu in plan.onus}
        free = (serial for serial in automatic_serials(len(taken) + 1) if serial not in taken)
        _add_onus(site, list(islice(free, addition.count)), addition.km)
    elif addition.add == "fibre":
        chain = site.chain or _own_chain(site, network, plan)
        chain.insert(site.position, _one_line(kind="fibre", length_km=_plain(addition.km)))
    else:
        _add_splitter(site, network, plan, addition.ways)
    written = io.StringIO()
    yaml.dump(network, written)
    return written.getvalue()


def _add_onus(site: Site, serials: Sequence[str], km: float) -> None:
    entries = _list_at(site.port, "onus")
    entries.extend(_one_line(serial=serial, distance_km=_plain(km)) for serial in serials)
    if site.chain is None:
        return
    splitter = site.chain[site.position]
    if not isinstance(_get(splitter, "onus"), str):  # `rest` takes them by itself
        _end_chain_at(site.chain, site.position)
        names = _list_at(splitter, "onus")
        names.extend(serials)
        names.fa.set_flow_style()


def _add_splitter(site: Site, network: dict, plan: Plan, ways: int) -> None:
    """Put a splitter on a free output of the site's, or else before all that the port has."""
    splitter = _one_line(kind="splitter", ways=ways)
    if site.chain is None:
        _own_chain(site, network, plan).insert(0, splitter)
        return
    _end_chain_at(site.chain, site.position)
    parent = site.chain[site.position]
    _list_at(parent, "branches").append(CommentedSeq([splitter]))
    parent.fa.set_block_style()


def _end_chain_at(chain: list, index: int) -> None:
    """Move what follows a splitter into its first branch, since nothing may follow one whose outputs are named."""
    rest = chain[index + 1 :]
    if rest:
        del chain[index + 1 :]
        _list_at(chain[index], "branches").insert(0, CommentedSeq(rest))
        chain[index].fa.set_block_style()


def _own_chain(site: Site, network: dict, plan: Plan) -> list:
    """Return a port's chain of elements. One that has none gets a splitter with room for its ONUs."""
    port = site.port
    chain = _chain_of(port, network)
    if chain is None:
        onu_count = sum(onu.drop.port == site.port_number for onu in plan.onus)
        next_power_of_two = 1 << (onu_count - 1).bit_length()
        ways = port.pop(key_in(port, "split"), None) or max(_MIN_IMPLIED_WAYS, next_power_of_two)
        chain = _list_at(port, "odn")
        chain.append(_one_line(kind="splitter", ways=ways, onus="rest"))
    return chain


def _chain_of(port: dict, network: dict) -> list | None:
    odn = _get(port, "odn")
    return _get(_get(network, "odns"), odn) if isinstance(odn, str) else odn


def _splitters(chain: list, depth: int = 0) -> Iterator[tuple[list, int, int]]:
    for index, element in enumerate(chain):
        if fold(_get(element, "kind")) == "splitter":
            yield chain, index, depth
            depth += 1
        for branch in _get(element, "branches") or ():
            yield from _splitters(branch, depth)


def _get(mapping: dict, name: str) -> Any:
    return mapping.get(key_in(mapping, name))


def _list_at(mapping: dict, name: str) -> CommentedSeq:
    key = key_in(mapping, name)
    if not mapping.get(key):
        mapping[key] = CommentedSeq()
    return mapping[key]


def _one_line(**keys: object) -> CommentedMap:
    mapping = CommentedMap(keys)
    mapping.fa.set_flow_style()
    return mapping


def _plain(number: float) -> float:
    return int(number) if number == int(number) else number
