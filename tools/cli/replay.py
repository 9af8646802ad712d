"""`ponemu replay`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from ...protocol.errors import ConfigError
from ..fuzz.campaign import printable
from ..fuzz.findings import read_finding
from ..fuzz.steps import describe
from . import target_options as outside
from .options import Events, Json, Pcap, Token
from .outputs import Outputs
from .signals import stop_on_signal


def command(
    file: Annotated[Path, typer.Argument(metavar="FINDING", help="A file that `ponemu fuzz` has written.")],
    as_json: Json = False,
    events: Events = None,
    pcap: Pcap = None,
    omci_udp: outside.OmciUdp = None,
    openolt: outside.OpenOlt = None,
    listen: outside.Listen = None,
    run: outside.Run = None,
    health: outside.Health = None,
    reset: outside.Reset = None,
    timeout: outside.Timeout = "10s",
    wait: outside.Patience = "30s",
    settle: outside.Settle = "100ms",
    token: Token = None,
    allow_unauthenticated: outside.Unauthenticated = False,
) -> None:
    """Reproduce a finding of the fuzzer.

    The exit status is 1 if an oracle still objects, and 0 if the fault is gone. A finding in your own software
    takes the options with which it was found.
    """
    finding = read_finding(file)
    setup = outside.Outside(
        omci_udp, openolt, listen, run, health, reset, timeout, wait, settle, token, allow_unauthenticated
    ).setup()
    if finding.interface != (setup and setup.interface):
        option = finding.interface and outside.OPTIONS[finding.interface]
        needs = f"outside software, and needs {option} HOST:PORT" if option else "ponemu itself, and takes no subject"
        raise ConfigError(f"{file}: this was found in {needs}")
    with Outputs(events, pcap, file) as outputs:
        if as_json and outputs.takes_stdout:
            raise ConfigError("--json and an output file of - both need standard output")
        if setup:
            from ..fuzz.external.session import Session

            with stop_on_signal(_interrupt), Session(finding.subject, finding.seed, setup) as session:
                outputs.begin()
                breach = session.replay(finding, outputs.capture, outputs.event)
        else:
            outputs.begin()
            breach = finding.replay(outputs.capture, outputs.event)
        outputs.flush()
    if as_json:
        result = {"reproduced": finding.is_shown_by(breach), "cases": finding.cases, "findings": int(bool(breach))}
        print(json.dumps(result | ({"oracle": breach.oracle, "text": breach.text} if breach else {})))
    elif not outputs.takes_stdout:
        print(f"{finding.standard} with {', '.join(finding.onus)}, once they are in service:")
        for number, step in enumerate(finding.steps, 1):
            print(f"{number:>4}. {printable(describe(step))}")
        if breach:
            print(f"\n{'Reproduced' if finding.is_shown_by(breach) else 'Another finding'}: {printable(breach.text)}")
            print(*(f"  {line}\n" for line in breach.trace.splitlines()), sep="", end="")
        else:
            print(f"\nNot reproduced: {printable(finding.breach.text)}")
    raise typer.Exit(int(bool(breach)))


def _interrupt() -> None:
    """SIGTERM too, so that the program of --run is not left behind."""
    raise KeyboardInterrupt
