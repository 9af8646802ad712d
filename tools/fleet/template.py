"""One network, planned once, from which each OLT of a fleet gets a copy with serials and a seed of its own."""

import pickle
import re
from collections.abc import Iterator
from dataclasses import replace
from io import BytesIO
from itertools import islice

from ...lab.actions.hardware import AddOnu
from ...lab.config.additions import automatic_serials
from ...lab.config.network_model import MAX_SEED
from ...lab.config.scalars import fold
from ...lab.plan import Plan
from ...olt.settings import OltIdentity
from ...protocol.errors import ConfigError
from ...protocol.json_types import JsonObject
from ...protocol.serials import format_serial, parse_serial

SERIAL_STEP = 0x10000
"""So OPEN00030001 is the first ONU of OLT 3."""
MAX_OLTS = 4096


def shifted(serial: bytes, olt: int) -> bytes:
    """Return the serial number that this one has on OLT number `olt`."""
    return serial[:4] + ((int.from_bytes(serial[4:]) + olt * SERIAL_STEP) % 2**32).to_bytes(4)


def _identity_of(first: OltIdentity, olt: int) -> OltIdentity:
    """Add an OLT's number to the MAC address, and to the number that ends the serial, where the file gives them."""
    if first.mac:
        first = first._replace(mac=first.mac[:3] + ((int.from_bytes(first.mac[3:]) + olt) % 2**24).to_bytes(3))
    if first.serial and olt:
        serial = re.sub(r"\d*$", lambda end: str(int(end[0] or 0) + olt).zfill(len(end[0])), first.serial, count=1)
        first = first._replace(serial=serial)
    return first


class Template:
    """A planned network with gaps for its serial numbers. It carries its profiles, so a node needs no files.

    A serial number may stand anywhere: in admission lists, trees, actions and expectations. Pickling visits all of
    them, and leaves a gap for each that unpickling fills.
    """

    def __init__(self, plan: Plan, olts: int) -> None:
        spellings = dict(_spellings(plan))
        _refuse_overlap(set(spellings.values()), olts)
        self._seed = plan.seed
        self._runs = _runs(plan)

        class Pickler(pickle.Pickler):
            """Leaves a gap for each serial number."""

            def persistent_id(self, obj: object) -> tuple[bool, int] | None:
                if (type(obj) is str or type(obj) is bytes) and obj in spellings:
                    return isinstance(obj, str), int.from_bytes(spellings[obj])
                return None

        file = BytesIO()
        Pickler(file).dump(replace(plan, source=None))  # each OLT has other serial numbers than the file
        self._pickled = file.getvalue()

    def seed(self, olt: int) -> int:
        return (self._seed + olt) % (MAX_SEED + 1)

    def serials(self, olt: int) -> list[JsonObject]:
        """Return the serial numbers of the network file on this OLT, as runs of consecutive numbers."""
        return [
            {"port": port, "first": format_serial(shifted(first, olt)), "count": count}
            for port, first, count in self._runs
        ]

    def plan(self, olt: int) -> Plan:
        class Unpickler(pickle.Unpickler):
            """Fills each gap with this OLT's serial number."""

            def persistent_load(self, pid: tuple[bool, int]) -> str | bytes:
                as_text, number = pid
                serial = shifted(number.to_bytes(8), olt)
                return format_serial(serial) if as_text else serial

        plan: Plan = Unpickler(BytesIO(self._pickled)).load()
        for port in plan.ports:
            port.onu_planner.first_automatic_serial = 1 + olt * SERIAL_STEP
        return replace(plan, seed=self.seed(olt), identity=_identity_of(plan.identity, olt))


def _spellings(plan: Plan) -> Iterator[tuple[str | bytes, bytes]]:
    """Yield each form in which a serial number may stand in the plan, with its bytes."""
    serials = {onu.onu.serial for onu in plan.onus}
    serials.update(entry.serial for port in plan.ports for entry in port.olt.admission.admitted if entry.serial)
    added = [step.what.settings for step in plan.scenario if isinstance(step.what, AddOnu)]
    for written in (value for settings in added for key, value in settings.items() if fold(key) == "serial"):
        if isinstance(written, str):
            serials.add(parse_serial(written.strip()))
            yield written, parse_serial(written.strip())
    unused = (serial for serial in map(parse_serial, automatic_serials()) if serial not in serials)
    for serial in (*serials, *islice(unused, len(added))):
        yield serial, serial
        yield format_serial(serial), serial


def _refuse_overlap(serials: set[bytes], olts: int) -> None:
    alike: dict[bytes, list[bytes]] = {}
    for serial in sorted(serials):
        alike.setdefault(serial[:4] + serial[6:], []).append(serial)
    for group in alike.values():
        for low, high in zip(group, group[1:] + group[:1], strict=True):
            apart = (int.from_bytes(high[4:6]) - int.from_bytes(low[4:6])) % 2**16
            if 0 < apart < olts:
                raise ConfigError(
                    f"{format_serial(high)} would also be on OLT {apart}, as the copy of {format_serial(low)}; "
                    "let the serials of one vendor differ in their last four digits"
                )


def _runs(plan: Plan) -> list[tuple[int, bytes, int]]:
    runs: list[tuple[int, bytes, int]] = []
    for onu in plan.onus:
        port, first, count = runs[-1] if runs else (-1, b"", 0)
        if port == onu.drop.port and int.from_bytes(first) + count == int.from_bytes(onu.onu.serial):
            runs[-1] = port, first, count + 1
        else:
            runs.append((onu.drop.port, onu.onu.serial, 1))
    return runs
