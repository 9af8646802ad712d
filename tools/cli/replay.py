"""`ponemu replay`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from ...protocol.errors import ConfigError
from ..fuzz.campaign import printable
from ..fuzz.findings import read_finding
from ..fuzz.steps import describe
from .options import Events, Json, Pcap
from .outputs import Outputs


def command(
    file: Annotated[Path, typer.Argument(metavar="FINDING", help="A file that `ponemu fuzz` has written.")],
    as_json: Json = False,
    events: Events = None,
    pcap: Pcap = None,
) -> None:
    """Reproduce a finding of the fuzzer.

    The exit status is 1 if an oracle still objects, and 0 if the fault is gone.
    """
    finding = read_finding(file)
    with Outputs(events, pcap, file) as outputs:
        if as_json and outputs.takes_stdout:
            raise ConfigError("--json and an output file of - both need standard output")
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
