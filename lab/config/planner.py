"""From a network file to a `Plan`: every count expanded, every default applied, every limit checked."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from pydantic import TypeAdapter

from ...protocol import pmd
from ...protocol.errors import ConfigError
from ...protocol.serials import format_serial, parse_serial
from ...protocol.standards import Standard
from ..onu_plan import OnuPlan
from ..plan import Plan, Source
from ..topology import PortPlan
from .additions import automatic_serials
from .document import Document
from .network_model import MAX_PORTS, MAX_SEED, Network, Port
from .olt_model import OltEntry
from .onu_model import MAX_ONUS
from .operator_model import Operator
from .place import Place
from .ports import plan_port
from .reading import read_document, validate
from .scalars import fold
from .shipped import locate, locate_named, shipped
from .values import choose

if TYPE_CHECKING:
    from ..service_plans.file import ServicePlan
    from .elements import Chain, Tree

DEFAULT_NETWORK = "demo"
MAX_ADMITTED = 2 * MAX_ONUS
MAX_ELEMENTS = 250_000

NetworkSource = str | os.PathLike[str] | Mapping[str, object] | None

_SAME_KIND = {Standard.XG_PON: Standard.XGS_PON}


class _User(NamedTuple):
    """A port on a shared tree."""

    number: int
    kind: Standard
    bands_nm: Sequence[tuple[float, float]]


def load_network(source: NetworkSource = None, *, seed: int | None = None, service_plan: str | None = None) -> Plan:
    """Plan a file, a shipped network by its name, or the same as a dict. None is the demo. Raise `ConfigError`.

    `seed` and `service_plan` take the place of the file's.
    """
    if isinstance(source, Mapping):
        return plan_document(Document(dict(source), "network"), "network", seed, service_plan=service_plan)
    path = shipped("networks")[DEFAULT_NETWORK] if source is None else locate(source, "networks")
    return plan_document(read_document(path), path.stem, seed, service_plan=service_plan)


def plan_document(
    document: Document, name: str, seed: int | None = None, max_onus: int = MAX_ONUS, service_plan: str | None = None
) -> Plan:
    """Plan a network that has been read already."""
    if seed is not None and not 0 <= seed <= MAX_SEED:
        raise ConfigError(f"the seed must be from 0 to {MAX_SEED}, not {seed}")
    network = validate(document, Network)
    place = Place(document, {})
    _check_size(network, place, max_onus)
    serials = _serials(network, place)
    trees = _Trees(network, place)

    ports: list[PortPlan] = []
    onus: list[OnuPlan] = []
    for index, port in enumerate(network.ports):
        for copy in range(port.count):
            port_place = place / "ports" / index
            tree = trees.of(port, port_place / "odn")
            # A repeated port would only repeat its warnings.
            planned, its_onus = plan_port(port, len(ports), tree, serials, port_place.muted() if copy else port_place)
            trees.check_wavelengths(tree, len(ports), planned, port_place / "odn")
            ports.append(planned)
            onus += its_onus
    trees.refuse_unknown_serials(onus)

    steps = ()
    if network.scenario:
        from ..scenario.planning import plan_scenario

        steps = plan_scenario(network.scenario, ports, onus, place / "scenario")
    seed = network.seed if seed is None else seed
    written = Source(document.data, document.folder or Path.cwd())
    services = None
    if service_plan is not None:
        service_plan = str(locate(service_plan, "service-plans").absolute())
        services = _service_plan(Path(service_plan), onus, place)
        others = {key: value for key, value in written.data.items() if fold(str(key)) != fold("service_plan")}
        written = written._replace(data=others | {"service_plan": service_plan})
    elif network.service_plan is not None:
        with (place / "service_plan").locating_errors():
            services = _service_plan(locate_named(network.service_plan, "service-plans", document), onus, place)
    olt = network.olt or OltEntry()
    return Plan(
        seed,
        tuple(ports),
        tuple(onus),
        steps,
        tuple(place.warnings),
        name,
        written,
        operator=(network.operator or Operator()).settings(),
        identity=olt.identity(),
        service_plan=services,
        strict_openolt=bool(olt.strict_openolt),
    )


def _service_plan(path: Path, onus: Sequence[OnuPlan], place: Place) -> "ServicePlan":
    """Read a service plan, and check that it fits these ONUs."""
    from ..service_plans.file import load_service_plan
    from ..service_plans.subscriptions import Subscriptions

    plan = load_service_plan(path)
    Subscriptions(plan, onus)
    named = {serial for service in plan.services for serial in service.onus or ()}
    if strangers := sorted(named - {onu.drop.name for onu in onus}):
        (place / "service_plan").warn(f"names {strangers[0]}, which no port has among its onus")
    return plan


def _check_size(network: Network, place: Place, max_onus: int) -> None:
    """Refuse a network that is too large, before its counts are expanded."""
    totals = Counter[str]()
    for index, port in enumerate(network.ports):
        admitted = port.admission.admitted if port.admission else None
        sizes = (
            ("ports", 1, MAX_PORTS),
            ("ONUs", sum(max(1, entry.number) for entry in port.onus or []), max_onus),
            ("entries of admission lists", len(admitted or ()), MAX_ADMITTED),
        )
        for what, size, limit in sizes:
            totals[what] += port.count * size
            if totals[what] > limit:
                raise (place / "ports" / index).error(f"makes {totals[what]:,} {what}, over the limit of {limit:,}")


@cache
def _chain_reader() -> "TypeAdapter[Chain]":
    from .elements import Chain

    return TypeAdapter(Chain)


def _count_elements(chain: Sequence[object]) -> int:
    return len(chain) + sum(_count_elements(branch) for item in chain for branch in getattr(item, "branches", ()))


def _serials(network: Network, place: Place) -> Iterator[list[str]]:
    """Yield the serial numbers of each entry of each port, in order. Automatic ones avoid all that the file names."""
    named: dict[str, Place] = {}
    entries: list[list[str] | int] = []
    for port_index, port in enumerate(network.ports):
        of_port: list[list[str] | int] = []
        for index, entry in enumerate(port.onus or []):
            if entry.serial is None:
                of_port.append(entry.number)
                continue
            its_place = place / "ports" / port_index / "onus" / index / "serial"
            if port.count > 1:
                raise its_place.error(f"would be repeated on each of the {port.count} ports; use count alone")
            serials = _consecutive(entry.serial, entry.number, its_place)
            of_port.append(serials)
            for serial in serials:
                first = named.setdefault(serial, its_place)
                if first is not its_place:
                    raise its_place.error(f"the serial {serial} is repeated; it is first given at {first}")
        entries += of_port * port.count
    free = (serial for serial in automatic_serials() if serial not in named)
    return (list(islice(free, entry)) if isinstance(entry, int) else entry for entry in entries)


def _consecutive(first: str, how_many: int, place: Place) -> list[str]:
    serial = parse_serial(first)
    vendor = serial[:4]
    start = int.from_bytes(serial[4:])
    if start + how_many > 2**32:
        raise place.error(f"{how_many} serial numbers do not fit from {first} up")
    return [format_serial(vendor + number.to_bytes(4)) for number in range(start, start + how_many)]


class _Trees:
    """The `odn` of each port: its own, or one of the network's `odns`, which ports of different standards share."""

    def __init__(self, network: Network, place: Place) -> None:
        self._built: list[tuple[Tree, Place]] = []
        self._elements = 0
        self._shared = {name: self._build(chain, place / "odns" / name) for name, chain in (network.odns or {}).items()}
        self._users: dict[str, list[_User]] = {}

    def of(self, port: Port, place: Place) -> "Tree | None":
        if not isinstance(port.odn, str):
            return None if port.odn is None else self._build(port.odn, place)
        if not self._shared:
            raise place.error("must be a list of elements, or the name of one of the network's odns")
        try:
            name = choose(port.odn, self._shared)
        except ValueError as error:
            raise place.error(str(error)) from None
        return self._shared[name]

    def check_wavelengths(self, tree: "Tree | None", number: int, port: PortPlan, place: Place) -> None:
        """Compare a port's wavelengths with those of the ports before it on a shared tree.

        An overlap is refused between ports of one kind, whose ONUs could not tell them apart. Any other is a warning.
        """
        name = next((name for name, shared in self._shared.items() if shared is tree), None)
        if name is None:
            return
        standard = port.olt.standard
        kind = _SAME_KIND.get(standard, standard)
        bands_nm = pmd.occupied_bands_nm(standard, port.head.plan)
        users = self._users.setdefault(name, [])
        for other in users:
            overlaps_nm = pmd.shared_bands_nm(bands_nm, other.bands_nm)
            if not overlaps_nm:
                continue
            spans = pmd.describe_bands(overlaps_nm)
            if other.kind is kind:
                raise place.error(f"another port already uses the wavelengths of {standard} on {name}: {spans}")
            place.warn(f"ports {other.number} and {number} both use {spans} on {name}; real ones would interfere")
        users.append(_User(number, kind, bands_nm))

    def refuse_unknown_serials(self, onus: list[OnuPlan]) -> None:
        if not self._built:
            return
        serials = {onu.drop.name for onu in onus}
        for tree, place in self._built:
            if unknown := [serial for serial in tree.serials if serial not in serials]:
                raise place.error(f"names {unknown[0]}, which no port has among its onus")

    def _build(self, data: object, place: Place) -> "Tree":
        from .elements import Tree

        with place.locating_errors():
            chain = _chain_reader().validate_python(data)
            self._elements += _count_elements(chain)
            if self._elements > MAX_ELEMENTS:
                raise ConfigError(f"the network's trees have more than the limit of {MAX_ELEMENTS:,} elements")
            tree = Tree(chain)
        self._built.append((tree, place))
        return tree
