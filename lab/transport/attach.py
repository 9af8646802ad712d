"""The Attach request, with which an ONU host asks for drops, and the welcome that answers it.

See docs/reference/link.md.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Annotated
from zlib import crc32

from pydantic import Field, StrictInt, TypeAdapter, ValidationError

from ...protocol.errors import LinkError, NotFoundError
from ..engine import Engine
from ..topology import Topology

_MAX_LISTED_DROPS = 128


def attach_request(topology: Topology, drops: Sequence[int], token: str | None) -> dict[str, object]:
    """Return the request for these drops, which are sent as [first, last] pairs."""
    runs: list[list[int]] = []
    for drop in drops:
        if runs and runs[-1][-1] == drop - 1:
            runs[-1][-1] = drop
        else:
            runs.append([drop, drop])
    request: dict[str, object] = {"drops": runs, "network": _fingerprint(topology)}
    if token:
        request["token"] = token
    return request


def _fingerprint(topology: Topology) -> int:
    """Return a number that tells whether two processes have read the same ONUs."""
    return crc32(repr([(onu.drop.port, onu.drop.name, onu.onu.standard.value) for onu in topology.onus]).encode())


def requested_drops(request: Mapping[str, object], engine: Engine) -> list[int]:
    """Return the drops that a request names by serial number or by number. Raise `LinkError` if it is unusable."""
    if "network" in request and request["network"] != _fingerprint(engine.plan):
        raise LinkError("its network file has other ONUs or ports than this one")
    drops = _drops_of_serials(request.get("serials", []), engine)
    drops |= _drops_of_runs(request.get("drops", []), len(engine.onus))
    if not drops and "network" not in request:
        raise LinkError("the Attach names no ONU")
    return sorted(drops - engine.removed)


def _drops_of_serials(serials: object, engine: Engine) -> set[int]:
    if not isinstance(serials, list) or len(serials) > _MAX_LISTED_DROPS:
        raise LinkError(f"`serials` must be a list of at most {_MAX_LISTED_DROPS} serial numbers")
    try:
        return {engine.drop(str(serial)[:40]) for serial in serials}
    except NotFoundError as error:
        raise LinkError(str(error)) from None


def _drops_of_runs(runs: object, count: int) -> set[int]:
    if runs in ("", {}):  # any empty collection names no drop
        return set()
    malformed = LinkError(f"`drops` must list rising [first, last] pairs below {count}")
    try:
        pairs = _runs_reader().validate_python(runs)
    except ValidationError:
        raise malformed from None
    drops: set[int] = set()
    lowest = 0
    for first, last in pairs:
        if not lowest <= first <= last < count:
            raise malformed
        drops.update(range(first, last + 1))
        lowest = last + 1
    return drops


@cache
def _runs_reader() -> TypeAdapter[list[tuple[int, int]]]:
    return TypeAdapter(Annotated[list[tuple[StrictInt, StrictInt]], Field(fail_fast=True)])


def welcome(request: Mapping[str, object], drops: Sequence[int], engine: Engine) -> dict[str, object]:
    """Return the answer to a request that was granted. A host that named serials is told what it needs of each."""
    listed = [_describe_drop(drop, engine) for drop in drops] if "serials" in request else []
    return {"seed": engine.plan.seed, "ticks": engine.now, "drops": listed}


def _describe_drop(drop: int, engine: Engine) -> dict[str, object]:
    plan = engine.onus[drop]
    return {
        "drop": drop,
        "serial": plan.drop.name,
        "port": plan.drop.port,
        "standard": plan.onu.standard.spec.link_code,
        "ticks_per_bit": plan.onu.optics.up.ticks_per_bit,
        "launch_dbm": plan.onu.launch_dbm,
    }
