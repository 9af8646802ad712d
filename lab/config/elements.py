"""The `odn:` tree of a network file: a chain of elements, whose last may branch or end in ONUs."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from ...odn import elements as parts
from ...odn.tree import Path
from ...protocol import pmd
from ...protocol.errors import ConfigError
from .scalars import fold
from .values import Model, Serial, choose, key_error

MAX_CHAIN = 200
MAX_WAYS = 1024

Loss = Annotated[float, Field(ge=0, le=100)]
Wavelength = Annotated[float, Field(ge=1200, le=1700)]


def _printable(text: str) -> str:
    if not text.isprintable():
        raise ValueError("must be one line of printable text")
    return text


Name = Annotated[str, Field(min_length=1, max_length=60), AfterValidator(_printable)]


class ElementConfig(Model):
    name: Name | None = None

    def build(self) -> parts.Element:
        raise NotImplementedError


class FibreConfig(ElementConfig):
    kind: Literal["fibre"]
    length_km: float = Field(ge=0, le=1000)
    type: Literal["G.652", "G.653", "G.654", "G.655", "compensating"] = "G.652"
    loss_db_per_km: float | None = Field(None, ge=0, le=10)
    dispersion_ps_nm_km: float | None = Field(None, ge=-1000, le=1000)
    worst_case: bool = False

    def build(self) -> parts.Fibre:
        fibre_type = pmd.FIBRE_TYPES[self.type]
        return parts.Fibre(
            self.length_km, fibre_type, self.loss_db_per_km, self.dispersion_ps_nm_km, self.worst_case, name=self.name
        )


_LUMPED = {"connector": parts.Connector, "splice": parts.Splice, "coexistence": parts.Coexistence}


class JointConfig(ElementConfig):
    kind: Literal["connector", "splice", "coexistence"]
    loss_db: Loss | None = None

    def build(self) -> parts.Element:
        part = _LUMPED[self.kind]
        return part(name=self.name) if self.loss_db is None else part(self.loss_db, name=self.name)


class AttenuatorConfig(ElementConfig):
    kind: Literal["attenuator"]
    loss_db: Loss

    def build(self) -> parts.Attenuator:
        return parts.Attenuator(self.loss_db, name=self.name)


class AmplifierConfig(ElementConfig):
    kind: Literal["amplifier"]
    gain_db: float = Field(ge=0, le=50)
    output_limit_dbm: float = Field(pmd.AMPLIFIER_OUTPUT_DBM, ge=-30, le=40)
    noise_figure_db: float = Field(pmd.AMPLIFIER_NOISE_FIGURE_DB, ge=0, le=20)
    band_nm: tuple[Wavelength, Wavelength] | None = None

    @model_validator(mode="after")
    def _band_rises(self) -> Self:
        if self.band_nm and self.band_nm[0] >= self.band_nm[1]:
            raise key_error("band_nm", "must be [shortest, longest]")
        return self

    def build(self) -> parts.Amplifier:
        return parts.Amplifier(self.gain_db, self.output_limit_dbm, self.noise_figure_db, self.band_nm, name=self.name)


def _rest_or_serials(value: Any) -> Any:
    return choose(value, ["rest"]) if isinstance(value, str) else value


_Leaves = Annotated[
    Annotated[list[Serial], Tag("serials")] | Annotated[Literal["rest"], Tag("word")],
    Discriminator(lambda value: "word" if value == "rest" else "serials"),  # so that a mistake gets one message
    BeforeValidator(_rest_or_serials),
]


class _Fork(ElementConfig):
    """Outputs go to the branches first, then to the ONUs. `onus: rest` takes every ONU that is named nowhere."""

    ways: int = Field(ge=1, le=MAX_WAYS)
    branches: "list[Chain]" = Field([])
    onus: _Leaves = Field([])

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        used = len(self.branches) + (1 if self.onus == "rest" else len(self.onus))
        if used > self.ways:
            raise key_error("ways", f"{self.ways} outputs are too few for {used} branches and ONUs")
        return self


class SplitterConfig(_Fork):
    kind: Literal["splitter"]
    loss_db: Loss | None = None

    def build(self) -> parts.Splitter:
        return parts.Splitter(self.ways, self.loss_db, name=self.name)


class AwgConfig(_Fork):
    """Output n passes channel n; a cyclic one also passes the frequencies `ways` spacings away."""

    kind: Literal["awg"]
    loss_db: Loss = pmd.AWG_DB
    cyclic: bool = False

    def build(self) -> parts.Awg:
        return parts.Awg(self.loss_db, self.ways, name=self.name)


class OnuLeaf(Model):
    kind: Literal["onu"]
    serial: Serial


def tidy_kind(item: Any) -> Any:
    """The discriminator is read before a model can forgive its spelling."""
    for key, value in item.items() if isinstance(item, dict) else ():
        if fold(str(key)) == "kind" and isinstance(value, str):
            others = {name: setting for name, setting in item.items() if name != key}
            return others | {"kind": fold(value).replace("fiber", "fibre")}
    return item


def _ends(link: "_Link") -> bool:
    return isinstance(link, OnuLeaf) or (isinstance(link, _Fork) and bool(link.branches or link.onus))


def _check_chain(chain: "list[_Link]") -> "list[_Link]":
    for index, link in enumerate(chain[:-1]):
        if _ends(link):
            raise key_error(index + 1, f"nothing can follow this {link.kind}; put further elements in a branch")
    return chain


_Link = FibreConfig | JointConfig | AttenuatorConfig | AmplifierConfig | SplitterConfig | AwgConfig | OnuLeaf
Chain = Annotated[
    list[Annotated[_Link, Field(discriminator="kind"), BeforeValidator(tidy_kind)]],
    Field(min_length=1, max_length=MAX_CHAIN),
    AfterValidator(_check_chain),
]
"""The type of an `odn:` key."""


class _AwgPort(NamedTuple):
    """Becomes an `AwgOutput` once the ONU's wavelength plan is known."""

    awg: AwgConfig
    number: int


_Route = tuple[parts.Element | _AwgPort, ...]


class Tree:
    """One plant. Every port that asks it for paths shares its elements. Faults in it raise `ConfigError`."""

    def __init__(self, chain: Sequence[_Link]) -> None:
        self.named: dict[str, parts.Element] = {}
        self._routes: dict[str, _Route] = {}
        self._rest: tuple[_Fork, _Route] | None = None
        self._rest_taken = 0
        self._walk(chain, ())
        self.serials = tuple(self._routes)  # those that the file names

    def path(
        self,
        serial: str,
        distance_km: float | None = None,
        loss_db: float | None = None,
        plan: pmd.ChannelPlan | None = None,
    ) -> Path:
        """`distance_km` counts from the OLT: a drop fibre makes up what the tree lacks. `plan` is for NG-PON2."""
        if serial not in self._routes:
            self._routes[serial] = self._next_free_route(serial)
        route = [_output(step, serial, plan) if isinstance(step, _AwgPort) else step for step in self._routes[serial]]
        tree_km = sum(element.length_km for element in route)
        if distance_km is not None and distance_km < tree_km - 1e-9:
            raise ConfigError(f"{serial} is at {distance_km:g} km, but the odn has {tree_km:g} km of fibre before it")
        return Path((*route, parts.Fibre(0.0 if distance_km is None else max(0.0, distance_km - tree_km))), loss_db)

    def _walk(self, chain: Sequence[_Link], route: _Route) -> None:
        for link in chain:
            if isinstance(link, OnuLeaf):
                self._place(link.serial, route)
                continue
            route = (*route, self._build(link))
            if isinstance(link, _Fork):
                route = self._fork(link, route)

    def _fork(self, fork: _Fork, route: _Route) -> _Route:
        """Fills the outputs, and returns the first, on which a chain that goes on continues."""
        outputs = _outputs(fork, route, 1)
        for branch in fork.branches:
            self._walk(branch, next(outputs))
        if fork.onus != "rest":
            for serial in fork.onus:
                self._place(serial, next(outputs))
        elif self._rest is None:
            self._rest = fork, route
        else:
            raise ConfigError("the odn has `onus: rest` twice; only one splitter or AWG can take the remaining ONUs")
        return next(_outputs(fork, route, 1))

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
        fork, route = self._rest
        free = next(_outputs(fork, route, len(fork.branches) + self._rest_taken + 1), None)
        if free is None:
            raise ConfigError(f"the odn has no place for {serial}: all {fork.ways} outputs of `onus: rest` are taken")
        self._rest_taken += 1
        return free


def _outputs(fork: _Fork, route: _Route, first: int) -> Iterator[_Route]:
    for number in range(first, fork.ways + 1):
        yield (*route, _AwgPort(fork, number)) if isinstance(fork, AwgConfig) else route


def _output(port: _AwgPort, serial: str, plan: pmd.ChannelPlan | None) -> parts.AwgOutput:
    if plan is None:
        raise ConfigError(f"{serial} is behind an AWG, which passes only the channels of ng-pon2 and ptp-wdm")
    if port.number > plan.channels:
        raise ConfigError(f"{serial} is behind AWG output {port.number}, but its port has {plan.channels} channels")
    if port.awg.cyclic:
        return parts.AwgOutput(plan, tuple(range(port.number, plan.channels + 1, port.awg.ways)), port.awg.ways)
    return parts.AwgOutput(plan, (port.number,))
