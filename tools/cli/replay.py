"""`ponemu replay`: reproduce a finding of the fuzzer."""

import json
from pathlib import Path
from typing import Annotated

import typer

from ...protocol.errors import ConfigError
from ..fuzz.findings import read_finding
from ..fuzz.local import replay
from ..fuzz.steps import describe
from ..fuzz.violations import printable
from . import target_options
from .options import Events, Json, Pcap, Token
from .outputs import Outputs
from .signals import stop_on_signal
from .status import FAILED, OK


def command(
    file: Annotated[Path, typer.Argument(metavar="FINDING", help="A file that `ponemu fuzz` has written.")],
    as_json: Json = False,
    events: Events = None,
    pcap: Pcap = None,
    omci_udp: target_options.OmciUdp = None,
    vomci: target_options.Vomci = None,
    openolt: target_options.OpenOlt = None,
    listen: target_options.Listen = None,
    run: target_options.Run = None,
    health: target_options.Health = None,
    reset: target_options.Reset = None,
    timeout: target_options.Timeout = "10s",
    wait: target_options.ConnectTimeout = "30s",
    settle: target_options.Settle = "100ms",
    token: Token = None,
    allow_unauthenticated: target_options.Unauthenticated = False,
) -> None:
    """Reproduce a finding of the fuzzer.

    The exit status is 1 if an oracle still objects, and 0 if the fault is gone. A finding in your own software
    takes the options with which it was found.
    """
    finding = read_finding(file)
    setup = target_options.TargetOptions(
        omci_udp, vomci, openolt, listen, run, health, reset, timeout, wait, settle, token, allow_unauthenticated
    ).setup()
    if finding.interface != (setup and setup.interface):
        option = finding.interface and target_options.OPTIONS[finding.interface]
        needs = f"outside software, and needs {option} HOST:PORT" if option else "ponemu itself, and takes no subject"
        raise ConfigError(f"{file}: this was found in {needs}")
    with Outputs(events, pcap, {file: "the finding"} | (setup.software.files if setup else {})) as outputs:
        if as_json and outputs.takes_stdout:
            raise ConfigError("--json and an output file of - both need standard output")
        if setup:
            from ..fuzz.external.campaign import ExternalCampaign

            with stop_on_signal(), ExternalCampaign(finding.target, finding.seed, setup) as campaign:
                outputs.begin()
                violation = campaign.replay(finding, outputs.capture, outputs.event)
        else:
            outputs.begin()
            violation = replay(finding, outputs.capture, outputs.event)
        outputs.flush()
    if as_json:
        result = {
            "reproduced": finding.is_shown_by(violation),
            "cases": finding.cases,
            "findings": int(bool(violation)),
        }
        print(json.dumps(result | ({"oracle": violation.oracle, "text": violation.text} if violation else {})))
    elif not outputs.takes_stdout:
        print(f"{finding.standard} with {', '.join(finding.onus)}, once they are in service:")
        for number, step in enumerate(finding.steps, 1):
            print(f"{number:>4}. {printable(describe(step))}")
        if violation:
            outcome = "Reproduced" if finding.is_shown_by(violation) else "Another finding"
            print(f"\n{outcome}: {printable(violation.text)}")
            for line in violation.trace.splitlines():
                print(f"  {line}")
        else:
            print(f"\nNot reproduced: {printable(finding.violation.text)}")
    raise typer.Exit(FAILED if violation else OK)
