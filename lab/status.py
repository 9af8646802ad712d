"""An ONU's true state, as its host reports it over the link."""

from collections.abc import Mapping
from functools import cache
from typing import NamedTuple, cast

from pydantic import OnErrorOmit, StrictBool, StrictFloat, StrictInt, StrictStr, TypeAdapter
from typing_extensions import TypedDict

from ..onu.states import State
from ..protocol.errors import WireError
from ..protocol.json_types import JsonObject

_MAX_MAGNITUDE = 2**63


class Status(NamedTuple):
    """What is true of an ONU. It is shown to the user, and never to the OLT."""

    state: State = State.OFF
    onu_id: int | None = None
    channel: int | None = None
    power_mode: int | None = None
    tx_dbm: float | None = None
    tx_ghz: float | None = None
    """The laser's frequency at the time `ticks`."""
    drift_ghz_per_s: float = 0.0
    ticks: int = 0
    note: str | None = None
    """Why it is not in service, if it knows."""
    busy: bool = False
    """It is in the middle of something that a run should wait for."""


DETACHED = Status(note="has no host attached to its drop")


class _Reported(TypedDict, total=False):
    """A status on the link. A key that is unknown, or whose value has another type, is ignored."""

    state: OnErrorOmit[StrictStr]
    onu_id: OnErrorOmit[StrictInt]
    channel: OnErrorOmit[StrictInt]
    power_mode: OnErrorOmit[StrictInt]
    tx_dbm: OnErrorOmit[StrictInt | StrictFloat]
    tx_ghz: OnErrorOmit[StrictInt | StrictFloat]
    drift_ghz_per_s: OnErrorOmit[StrictInt | StrictFloat]
    ticks: OnErrorOmit[StrictInt]
    note: OnErrorOmit[StrictStr]
    busy: OnErrorOmit[StrictBool]


@cache
def _reader() -> TypeAdapter[JsonObject]:
    return cast("TypeAdapter[JsonObject]", TypeAdapter(_Reported))


def read_status(reported: Mapping[str, object]) -> Status:
    """Validate a status, which may come from anyone's program. Raise `WireError` if it is unusable."""
    known = _reader().validate_python(reported)
    for value in known.values():
        if not isinstance(value, str) and not abs(value) < _MAX_MAGNITUDE:  # NaN fails this too
            raise WireError("link", "bad-status")
    try:
        state = State(known.pop("state", None))
    except ValueError:
        raise WireError("link", "bad-status") from None
    return Status(state, **known)
