"""The `odn:` tree of a network file: a chain of elements, whose last may branch or end in ONUs."""

from collections.abc import Container, Iterator, Sequence
from heapq import heappop, heappush
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from ...odn import elements as parts
from ...odn.tree import Path
from ...protocol import pmd
from ...protocol.errors import ConfigError
from ...protocol.text import is_one_line
from .scalars import fold
from .values import Model, Serial, choose, key_error

MAX_CHAIN = 200
MAX_WAYS = 1024

Loss = Annotated[float, Field(ge=0, le=100)]
Wavelength = Annotated[float, Field(ge=1200, le=1700)]


def _printable(text: str) -> str:
    text = text.rstrip("\n") or text  # which ends a block of YAML
    if not is_one_line(text):
        raise ValueError("must be one line of printable text")
    return text


Name = Annotated[str, Field(min_length=1, max_length=60), AfterValidator(_printable)]


class ElementConfig(Model):
    """An optical element as a file describes it."""

    name: Name | None = None
    """Unique in its tree; fibre actions can name the element by it"""

    def build(self) -> parts.Element:
        raise NotImplementedError


class FibreConfig(ElementConfig):
    """A length of fibre."""

    kind: Literal["fibre"]
    length_km: float = Field(ge=0, le=1000)
    """Its length"""
    type: Literal["G.652", "G.653", "G.654", "G.655", "compensating"] = "G.652"
    """The ITU-T fibre type"""
    loss_db_per_km: float | None = Field(None, ge=0, le=10)
    """By default the type's, by wavelength"""
    dispersion_ps_nm_km: float | None = Field(None, ge=-1000, le=1000)
    """By default the type's, by wavelength"""
    worst_case: bool = False
    """Take the type's greatest loss instead of its typical one"""

    def build(self) -> parts.Fibre:
        fibre_type = pmd.FIBRE_TYPES[self.type]
        return parts.Fibre(
            self.length_km, fibre_type, self.loss_db_per_km, self.dispersion_ps_nm_km, self.worst_case, name=self.name
        )


_LUMPED = {"connector": parts.Connector, "splice": parts.Splice, "coexistence": parts.Coexistence}


class JointConfig(ElementConfig):
    """A connector, a splice or a coexistence element."""

    kind: Literal["connector", "splice", "coexistence"]
    loss_db: Loss | None = None
    """By default 0.5 for a connector, 0.05 for a splice and 1 for a coexistence element"""

    def build(self) -> parts.Element:
        part = _LUMPED[self.kind]
        return part(name=self.name) if self.loss_db is None else part(self.loss_db, name=self.name)


class AttenuatorConfig(ElementConfig):
    """A fixed attenuator."""

    kind: Literal["attenuator"]
    loss_db: Loss
    """Its loss"""

    def build(self) -> parts.Attenuator:
        return parts.Attenuator(self.loss_db, name=self.name)


class AmplifierConfig(ElementConfig):
    """An optical amplifier, with the same gain in both directions."""

    kind: Literal["amplifier"]
    gain_db: float = Field(ge=0, le=50)
    """Its gain below saturation"""
    output_limit_dbm: float = Field(pmd.AMPLIFIER_OUTPUT_DBM, ge=-30, le=40)
    """Its greatest output power"""
    noise_figure_db: float = Field(pmd.AMPLIFIER_NOISE_FIGURE_DB, ge=0, le=20)
    """Its noise figure"""
    band_nm: tuple[Wavelength, Wavelength] | None = None
    """[shortest, longest]; light outside this band bypasses it"""

    @model_validator(mode="after")
    def _band_rises(self) -> Self:
        if self.band_nm and self.band_nm[0] >= self.band_nm[1]:
            raise key_error("band_nm", "must be [shortest, longest]")
        return self

    def build(self) -> parts.Amplifier:
        return parts.Amplifier(self.gain_db, self.output_limit_dbm, self.noise_figure_db, self.band_nm, name=self.name)


def rest_or_serials(value: object) -> object:
    return choose(value, ["rest"]) if isinstance(value, str) else value


_Leaves = Annotated[
    Annotated[list[Serial], Tag("serials")] | Annotated[Literal["rest"], Tag("word")],
    Discriminator(lambda value: "word" if value == "rest" else "serials"),  # so that a mistake gets one message
    BeforeValidator(rest_or_serials),
]


class _Branching(ElementConfig):
    """An element with several outputs. They go to the branches first, and then to the ONUs."""

    ways: int = Field(ge=1, le=MAX_WAYS)
    """The number of outputs"""
    branches: "list[Chain]" = Field([])
    """A chain of elements for each of the first outputs"""
    onus: _Leaves = Field([])
    """The serials of the ONUs on the next outputs, or `rest` for every ONU that is named nowhere"""

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        used = len(self.branches) + (1 if self.onus == "rest" else len(self.onus))
        if used > self.ways:
            raise key_error("ways", f"{self.ways} outputs are too few for {used} branches and ONUs")
        return self


class SplitterConfig(_Branching):
    """A power splitter."""

    kind: Literal["splitter"]
    loss_db: Loss | None = None
    """By default 3.5 for each doubling"""

    def build(self) -> parts.Splitter:
        return parts.Splitter(self.ways, self.loss_db, name=self.name)


class AwgConfig(_Branching):
    """An arrayed waveguide grating. Output n passes channel n."""

    kind: Literal["awg"]
    loss_db: Loss = pmd.AWG_DB
    """Its loss"""
    cyclic: bool = False
    """Each output also passes the frequencies `ways` spacings away"""

    def build(self) -> parts.Awg:
        return parts.Awg(self.loss_db, self.ways, name=self.name)


class OnuLeaf(Model):
    """The ONU at the end of a chain."""

    kind: Literal["onu"]
    serial: Serial
    """Its serial number"""


def tidy_kind(item: object) -> object:
    """Normalise the spelling of an element's `kind`, which pydantic reads before any model can do that."""
    if not isinstance(item, dict):
        return item
    for key, value in item.items():
        if fold(str(key)) == "kind" and isinstance(value, str):
            others = {name: setting for name, setting in item.items() if name != key}
            return others | {"kind": fold(value).replace("fiber", "fibre")}
    return item


def _ends_chain(item: "_ChainItem") -> bool:
    return isinstance(item, OnuLeaf) or (isinstance(item, _Branching) and bool(item.branches or item.onus))


def _check_chain(chain: "list[_ChainItem]") -> "list[_ChainItem]":
    for index, item in enumerate(chain[:-1]):
        if _ends_chain(item):
            raise key_error(index + 1, f"nothing can follow this {item.kind}; put further elements in a branch")
    return chain


_ChainItem = FibreConfig | JointConfig | AttenuatorConfig | AmplifierConfig | SplitterConfig | AwgConfig | OnuLeaf
Chain = Annotated[
    list[Annotated[_ChainItem, Field(discriminator="kind"), BeforeValidator(tidy_kind)]],
    Field(min_length=1, max_length=MAX_CHAIN),
    AfterValidator(_check_chain),
]
"""The type of an `odn:` key."""


class _AwgPort(NamedTuple):
    """An output of an AWG. It becomes an `AwgOutput` once the ONU's wavelength plan is known."""

    awg: AwgConfig
    number: int


_Route = tuple[parts.Element | _AwgPort, ...]


class Tree:
    """One fibre plant. Every port that asks it for paths shares its elements. A fault in it raises `ConfigError`."""

    def __init__(self, chain: Sequence[_ChainItem]) -> None:
        self.named: dict[str, parts.Element] = {}
        self._routes: dict[str, _Route] = {}
        self._rest: tuple[_Branching, _Route] | None = None
        self._rest_taken = 0
        self._output_of: dict[str, int] = {}  # of `onus: rest`, counted from 1
        self._vacant: list[int] = []  # a heap of the outputs that added ONUs have left
        self._taken_by_file: int | None = None
        self._walk(chain, ())
        self.serials = tuple(self._routes)  # those that the file names

    def path(
        self,
        serial: str,
        distance_km: float | None = None,
        loss_db: float | None = None,
        plan: pmd.ChannelPlan | None = None,
    ) -> Path:
        """Return the path from the OLT to an ONU.

        `distance_km` counts from the OLT: a drop fibre makes up what the tree lacks. `plan` is for ports with channels.
        """
        if serial not in self._routes:
            self._routes[serial] = self._next_free_route(serial)
        route = [_output(step, serial, plan) if isinstance(step, _AwgPort) else step for step in self._routes[serial]]
        tree_km = sum(element.length_km for element in route)
        if distance_km is not None and distance_km < tree_km - 1e-9:
            raise ConfigError(f"{serial} is at {distance_km:g} km, but the odn has {tree_km:g} km of fibre before it")
        drop_km = 0.0 if distance_km is None else max(0.0, distance_km - tree_km)
        return Path((*route, parts.Fibre(drop_km)), loss_db)

    def vacate(self, present: Container[str]) -> None:
        """Free the outputs of added ONUs that are no longer present. Call it before each ONU is added."""
        if self._taken_by_file is None:
            self._taken_by_file = self._rest_taken
        for serial, number in list(self._output_of.items()):
            if number > self._taken_by_file and serial not in present:
                del self._output_of[serial]
                del self._routes[serial]
                heappush(self._vacant, number)

    def _walk(self, chain: Sequence[_ChainItem], route: _Route) -> None:
        for item in chain:
            if isinstance(item, OnuLeaf):
                self._place(item.serial, route)
                continue
            route = (*route, self._build(item))
            if isinstance(item, _Branching):
                route = self._branch_out(item, route)

    def _branch_out(self, branching: _Branching, route: _Route) -> _Route:
        """Fill the outputs, and return the route to the first, on which a longer chain continues."""
        outputs = _outputs(branching, route, 1)
        for branch in branching.branches:
            self._walk(branch, next(outputs))
        if branching.onus != "rest":
            for serial in branching.onus:
                self._place(serial, next(outputs))
        elif self._rest is None:
            self._rest = branching, route
        else:
            raise ConfigError("the odn has `onus: rest` twice; only one splitter or AWG can take the remaining ONUs")
        return next(_outputs(branching, route, 1))

    def _build(self, config: ElementConfig) -> parts.Element:
        element = config.build()
        if config.name is not None and self.named.setdefault(config.name, element) is not element:
            raise ConfigError(f"the odn has two elements named {config.name!r}")
        return element

    def _place(self, serial: str, route: _Route) -> None:
        if serial in self._routes:
            raise ConfigError(f"the odn has {serial} at two places")
        self._routes[serial] = route

    def _next_free_route(self, serial: str) -> _Route:
        if self._rest is None:
            raise ConfigError(f"the odn has no place for {serial}; name it at a leaf, or give a splitter `onus: rest`")
        branching, route = self._rest
        number = heappop(self._vacant) if self._vacant else self._rest_taken + 1
        free = next(_outputs(branching, route, len(branching.branches) + number), None)
        if free is None:
            raise ConfigError(
                f"the odn has no place for {serial}: all {branching.ways} outputs of `onus: rest` are taken"
            )
        self._rest_taken = max(self._rest_taken, number)
        self._output_of[serial] = number
        return free


def _outputs(branching: _Branching, route: _Route, first: int) -> Iterator[_Route]:
    """Yield the route to each output, from number `first` on."""
    for number in range(first, branching.ways + 1):
        yield (*route, _AwgPort(branching, number)) if isinstance(branching, AwgConfig) else route


def _output(port: _AwgPort, serial: str, plan: pmd.ChannelPlan | None) -> parts.AwgOutput:
    if plan is None:
        raise ConfigError(f"{serial} is behind an AWG, which passes only the channels of ng-pon2 and ptp-wdm")
    if port.number > plan.channels:
        raise ConfigError(f"{serial} is behind AWG output {port.number}, but its port has {plan.channels} channels")
    if port.awg.cyclic:
        return parts.AwgOutput(plan, tuple(range(port.number, plan.channels + 1, port.awg.ways)), port.awg.ways)
    return parts.AwgOutput(plan, (port.number,))
