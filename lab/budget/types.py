"""The shapes of what `link_budget` returns. At run time all are plain dicts, which hold only what JSON can.

JSON has no infinity, so a figure that is not finite is None: the level of no light, or the OSNR without an amplifier.
"""

from typing import TYPE_CHECKING, Literal, NotRequired

from typing_extensions import TypedDict  # pydantic cannot read typing's own before Python 3.12

from ...protocol.json_types import JsonObject

Verdict = Literal["ok", "outside limits", "fails"]


class LevelRow(TypedDict):
    """The light before and after one element. `km` counts from the transmitter."""

    kind: str
    name: str | None
    label: str
    km: float
    loss_db: float | None
    input_dbm: float | None
    output_dbm: float | None
    osnr_db: float | None
    dispersion_ps_nm: float


class DirectionBudget(TypedDict):
    """One direction of an ONU's path."""

    wavelength_nm: float
    rate_mbps: float
    launch_dbm: float
    loss_db: float | None
    rx_dbm: float | None
    penalty_db: float | None
    sensitivity_dbm: float
    overload_dbm: float
    margin_db: float | None
    """`rx_dbm` less penalty and sensitivity"""
    worst_case_margin_db: float | None
    """The same with the class's weakest laser and its whole path penalty"""
    headroom_db: float | None
    """What is left to overload"""
    ber: float
    ber_after_fec: float
    osnr_db: float | None
    dispersion_ps_nm: float
    levels: list[LevelRow]


_Judged = TypedDict("_Judged", {"class": str, "verdict": Verdict, "problems": list[str]})


class OnuBudget(_Judged):
    """The path to one ONU. `class` is its ODN class."""

    serial: str
    distance_km: float
    channel: int | None
    power_mode: int | None
    down: DirectionBudget
    up: DirectionBudget


class PortBudget(_Judged):
    """A PON port that has ONUs. `class` is its ODN class."""

    port: int
    standard: str
    loss_min_db: float
    loss_max_db: float
    loss_assumed: bool
    """An ONU has no `split`, `odn` or `loss_db`, so its margins say nothing about a real plant"""
    onus: list[OnuBudget]
    bursts: list[JsonObject]
    jitter: list[JsonObject]
    crosstalk: list[JsonObject]


class LineBudget(TypedDict):
    """One direction of an amplified line. Powers are for one channel."""

    verdict: Verdict
    problems: list[str]
    wavelength_nm: float
    channels: int
    length_km: float
    launch_dbm: float
    rx_dbm: float | None
    sensitivity_dbm: float
    overload_dbm: float | None
    margin_db: float | None
    osnr_db: float | None
    required_osnr_db: float
    dispersion_ps_nm: float
    dispersion_window_ps_nm: list[float]
    compensation: JsonObject
    amplifiers: list[JsonObject]
    regenerate_after: list[JsonObject]
    levels: list[LevelRow]


# Which kind of file a name stands for is known only at run time, so a checker allows the keys of both.
if TYPE_CHECKING:
    from typing import Required as _OfOneKind
else:
    _OfOneKind = NotRequired


class LinkBudget(TypedDict):
    """The budget of a network, which has `ports`, or of a budget file, which has the keys after that."""

    version: int
    title: str
    verdict: Verdict | None
    """None for a budget file without a line"""
    ports: _OfOneKind[list[PortBudget]]
    line: _OfOneKind[LineBudget | None]
    span: _OfOneKind[JsonObject | None]
    availability: _OfOneKind[JsonObject | None]
    bursts: _OfOneKind[list[JsonObject]]
    jitter: _OfOneKind[list[JsonObject]]
    crosstalk: _OfOneKind[list[JsonObject]]
