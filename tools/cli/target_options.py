"""The options with which `fuzz` and `replay` take the user's software as their subject."""

import sys
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from ...protocol.errors import ConfigError
from ...protocol.sim.clock import to_seconds
from .options import address, duration

if TYPE_CHECKING:
    from ..fuzz.external.session import Setup
    from ..fuzz.findings import Interface

OPTIONS: "dict[Interface, str]" = {"omci-udp": "--omci-udp", "openolt": "--openolt", "link": "--listen"}


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


OmciUdp = Annotated[str | None, _option("HOST:PORT", "The subject is the raw OMCI manager that connects here.")]
OpenOlt = Annotated[str | None, _option("HOST:PORT", "The subject is the OpenOLT client that connects here.")]
Listen = Annotated[str | None, _option("HOST:PORT", "The subject is the ONU that attaches here.")]
Run = Annotated[str | None, _option("COMMAND", "Starts the subject as a child; {address} is where it connects.")]
Health = Annotated[str | None, _option("COMMAND", "Ends with status 0 while the subject is well.")]
Reset = Annotated[str | None, _option("COMMAND", "Starts the subject afresh, before each batch.")]
Timeout = Annotated[str, _option("DURATION", "For the health and reset commands.")]
Patience = Annotated[str, _option("DURATION", "How long the subject may take to connect.")]
Settle = Annotated[str, _option("DURATION", "How long a manager may take to react to a message.")]
Unauthenticated = Annotated[
    bool, typer.Option("--allow-unauthenticated", help="Let --openolt or --omci-udp listen beyond loopback.")
]


class Outside(NamedTuple):
    omci_udp: str | None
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
        """None if ponemu itself is the subject."""
        addresses = zip(OPTIONS, (self.omci_udp, self.openolt, self.listen), strict=True)
        given: list[tuple[Interface, str]] = [(name, text) for name, text in addresses if text is not None]
        commands = {"--run": self.run, "--health": self.health, "--reset": self.reset}
        if len(given) > 1:
            raise ConfigError(f"{' and '.join(OPTIONS[name] for name, _ in given)} are different subjects; choose one")
        if not given:
            if stray := [option for option, text in commands.items() if text is not None]:
                raise ConfigError(f"{stray[0]} needs --omci-udp, --openolt or --listen, where the subject connects")
            return None
        from ..fuzz.external.session import Setup
        from ..fuzz.external.software import Command, Software

        ((interface, text),) = given
        if interface != "link" and self.run is None and self.health is None:
            raise ConfigError(f"{OPTIONS[interface]} needs --health or --run, or nothing could tell of a fault")
        run, health, reset = (None if line is None else Command.parse(name, line) for name, line in commands.items())
        return Setup(
            interface,
            address(text, OPTIONS[interface]),
            Software(run, health, reset, _seconds(self.timeout, "--timeout")),
            self.token,
            self.allow_unauthenticated,
            _seconds(self.wait, "--wait"),
            _seconds(self.settle, "--settle"),
            lambda where: print(f"listening on {where}", file=sys.stderr, flush=True),
        )


def _seconds(text: str, option: str) -> float:
    if not (ticks := duration(text, option)):
        raise ConfigError(f"{option}: must be more than 0")
    return to_seconds(ticks)
