"""The options with which `fuzz` and `replay` take the user's software as their target."""

import sys
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from ...lab.addresses import parse_address
from ...protocol.errors import ConfigError
from ...protocol.sim.clock import to_seconds
from .options import duration

if TYPE_CHECKING:
    from ..fuzz.external.campaign import Setup
    from ..fuzz.findings import Interface

OPTIONS: "dict[Interface, str]" = {
    "omci-udp": "--omci-udp",
    "vomci": "--vomci",
    "openolt": "--openolt",
    "link": "--listen",
}


def _option(metavar: str, text: str) -> object:
    return typer.Option(metavar=metavar, help=text)


OmciUdp = Annotated[str | None, _option("HOST:PORT", "The subject is the raw OMCI manager that connects here.")]
Vomci = Annotated[str | None, _option("HOST:PORT", "The subject is the vOMCI function that connects here.")]
OpenOlt = Annotated[str | None, _option("HOST:PORT", "The subject is the OpenOLT client that connects here.")]
Listen = Annotated[str | None, _option("HOST:PORT", "The subject is the ONU that attaches here.")]
Run = Annotated[str | None, _option("COMMAND", "Starts the subject as a child; {address} is where it connects.")]
Health = Annotated[str | None, _option("COMMAND", "Ends with status 0 while the subject is well.")]
Reset = Annotated[str | None, _option("COMMAND", "Starts the subject afresh, before each batch.")]
Timeout = Annotated[str, _option("DURATION", "For the health and reset commands.")]
ConnectTimeout = Annotated[str, _option("DURATION", "How long the subject may take to connect.")]
Settle = Annotated[str, _option("DURATION", "How long a manager may take to react to a message.")]
Unauthenticated = Annotated[
    bool, typer.Option("--allow-unauthenticated", help="Let --openolt, --omci-udp or --vomci listen beyond loopback.")
]


class TargetOptions(NamedTuple):
    """Those options, as they were given."""

    omci_udp: str | None
    vomci: str | None
    openolt: str | None
    listen: str | None
    run: str | None
    health: str | None
    reset: str | None
    timeout: str
    wait: str
    settle: str
    token: str | None
    allow_unauthenticated: bool

    def setup(self) -> "Setup | None":
        """Check the options and return their setup, or None if ponemu itself is to be fuzzed."""
        addresses = zip(OPTIONS, (self.omci_udp, self.vomci, self.openolt, self.listen), strict=True)
        given: list[tuple[Interface, str]] = [(name, text) for name, text in addresses if text is not None]
        commands = {"--run": self.run, "--health": self.health, "--reset": self.reset}
        if len(given) > 1:
            raise ConfigError(f"{' and '.join(OPTIONS[name] for name, _ in given)} are different subjects; choose one")
        if not given:
            if stray := [option for option, text in commands.items() if text is not None]:
                raise ConfigError(
                    f"{stray[0]} needs --omci-udp, --vomci, --openolt or --listen, where the subject connects"
                )
            return None
        from ..fuzz.external.campaign import Setup
        from ..fuzz.external.software import Command, Software

        ((interface, text),) = given
        if interface != "link" and self.run is None and self.health is None:
            raise ConfigError(f"{OPTIONS[interface]} needs --health or --run, or nothing could tell of a fault")
        run, health, reset = (None if line is None else Command.parse(name, line) for name, line in commands.items())
        return Setup(
            interface=interface,
            address=parse_address(text, OPTIONS[interface]),
            software=Software(run, health, reset, _seconds(self.timeout, "--timeout")),
            token=self.token,
            allow_unauthenticated=self.allow_unauthenticated,
            wait_s=_seconds(self.wait, "--wait"),
            settle_s=_seconds(self.settle, "--settle"),
            announce=lambda where: print(f"listening on {where}", file=sys.stderr, flush=True),
        )


def _seconds(text: str, option: str) -> float:
    ticks = duration(text, option)
    if not ticks:
        raise ConfigError(f"{option}: must be more than 0")
    return to_seconds(ticks)
