"""`ponemu fuzz`: run a campaign, save its findings and report."""

import itertools
import json
import os
import sys
from contextlib import ExitStack, redirect_stdout
from pathlib import Path
from tempfile import TemporaryFile
from time import monotonic
from typing import Annotated

import typer

from ...lab.config.network_model import MAX_SEED
from ...lab.config.shipped import locate
from ...lab.output_files import STANDARD_OUTPUT, OutputFiles
from ...protocol.errors import ConfigError
from ..columns import count_of
from ..fleet.parallel import ray_starmap
from ..fuzz.actions.campaign import ActionCampaign
from ..fuzz.campaign import Campaign
from ..fuzz.findings import Finding, Kind
from ..fuzz.internal.campaign import InternalCampaign
from ..fuzz.results import Results
from ..fuzz.target import load_target
from ..fuzz.violations import printable
from . import target_options
from .options import Json, Token
from .outputs import network_input, report_stream
from .progress import Progress
from .signals import stop_on_signal
from .status import FAILED, KILLED_BY_SIGNAL, OK

_DEFAULT_CASES = 10_000
_LOG_INTERVAL_S = 30
_NOUNS: dict[Kind, tuple[str, str]] = {"messages": ("case", "message"), "actions": ("action", "action")}
"""What a campaign counts, and what its coverage pairs with a state."""


def command(
    config: Annotated[
        str | None,
        typer.Argument(metavar="CONFIG", help="A network file, or the name of a shipped one."),
    ] = None,
    cases: Annotated[int, typer.Option(metavar="N", min=1, help="How many mutations to make.")] = _DEFAULT_CASES,
    actions: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Make no mutations, but play N random actions.")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="N", min=0, max=MAX_SEED, help="Use this seed instead of the file's.")
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where findings and their captures go.")] = Path("findings"),
    as_json: Json = False,
    junit: Annotated[Path | None, typer.Option(metavar="FILE", help="Write a JUnit report.")] = None,
    repair: Annotated[bool, typer.Option(help="Give most mutations a valid CRC, HEC or MIC.")] = True,
    workers: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=4096, help="Spread the cases over N processes, on Ray.")
    ] = None,
    ray_address: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Spread the cases over this Ray cluster.")
    ] = None,
    omci_udp: target_options.OmciUdp = None,
    vomci: target_options.Vomci = None,
    openolt: target_options.OpenOlt = None,
    listen: target_options.Listen = None,
    run: target_options.Run = None,
    health: target_options.Health = None,
    reset: target_options.Reset = None,
    batch: Annotated[int, typer.Option(metavar="N", min=1, max=10_000, help="Cases between health checks.")] = 200,
    timeout: target_options.Timeout = "10s",
    wait: target_options.ConnectTimeout = "30s",
    settle: target_options.Settle = "100ms",
    token: Token = None,
    allow_unauthenticated: target_options.Unauthenticated = False,
) -> None:
    """Fuzz protocol handling, in both directions and in every state; or with --actions, sequences of actions.

    Without CONFIG it covers every standard. Each finding is shrunk and written to a file that `ponemu replay`
    reproduces. The exit status is 1 if there is a finding. With --omci-udp, --vomci, --openolt or --listen, the
    subject is the software that connects there.
    """
    if actions and (cases != _DEFAULT_CASES or not repair):
        raise ConfigError("--actions mutates nothing, and so does not go with --cases or --no-repair")
    if actions and (omci_udp or vomci or openolt or listen):
        raise ConfigError("--actions mutates nothing, and so cannot fuzz outside software")
    setup = target_options.TargetOptions(
        omci_udp, vomci, openolt, listen, run, health, reset, timeout, wait, settle, token, allow_unauthenticated
    ).setup()
    if setup and config is None and setup.interface == "link":
        raise ConfigError("--listen needs a CONFIG in which your ONU has `external: true`")
    target = load_target(config or (setup and "demo"), external=bool(setup))
    seed = target.plan.seed if seed is None else seed
    source = locate(config, "networks") if config else None
    files = OutputFiles(network_input(source) | (setup.software.files if setup else {}))
    junit_file = None if junit is None else files.claim(junit, "--junit")
    report_to = report_stream(files, as_json)
    _check_folder(out, junit)
    if setup and (workers or ray_address):
        raise ConfigError("there is only one subject, so --workers and --ray-address cannot spread its cases")
    if setup and not repair:
        raise ConfigError("--no-repair applies only to ponemu's own OLT and ONUs")
    with stop_on_signal(), ExitStack() as stack:
        is_spread = workers or ray_address
        starmap = stack.enter_context(ray_starmap(workers, ray_address)) if is_spread else itertools.starmap
        if setup:
            from ..fuzz.external.campaign import ExternalCampaign

            campaign = stack.enter_context(ExternalCampaign(target, seed, setup, batch))
        elif actions:
            campaign = ActionCampaign(target if config else None, seed, starmap)
        else:
            campaign = InternalCampaign(target, seed, repair, starmap)
        results = Results(campaign)
        signals = _run(results, actions or cases, out)
    if junit_file:
        junit_file.write(results.junit())
    if as_json:
        result = results.as_dict()
        for details in result["details"]:
            details["file"] = str(out / f"{details['name']}.json")
        print(json.dumps({"seed": seed} | result))
    else:
        with redirect_stdout(report_to):
            _print_summary(results, out)
    if results.findings:
        raise typer.Exit(FAILED)
    raise typer.Exit(KILLED_BY_SIGNAL + signals[0] if signals else OK)


def _check_folder(out: Path, junit: Path | None) -> None:
    """Refuse a folder that cannot be written now, not after an hour's work. It is made only for a finding."""
    if out == STANDARD_OUTPUT:
        raise ConfigError(f"--out {out}: findings need a folder; --json prints them to standard output")
    if junit and Path(os.path.realpath(out)).is_relative_to(os.path.realpath(junit)):
        raise ConfigError(f"--junit {junit}: is a folder of --out")
    try:
        TemporaryFile(dir=next(path for path in (out, *out.absolute().parents) if os.path.lexists(path))).close()
    except OSError as error:
        raise ConfigError(f"--out {out}: cannot be written: {error.strerror}") from None


def _run(results: Results, cases: int, out: Path) -> list[int]:
    """Run the campaign, and save each new finding at once. Return the signal that ended it early, if one did."""
    campaign = results.campaign
    counted, _ = _NOUNS[campaign.kind]

    def state() -> str:
        percent = results.coverage()["percent"]
        findings = count_of(len(results.findings), "finding")
        return f"{results.cases:,} of {cases:,} {counted}s, {percent} % of pairs, {findings}"

    batches = campaign.batches(cases, results.pairs)
    progress = Progress(state)
    logged_s = monotonic()
    with stop_on_signal(campaign.stop) as signals:
        for batch in batches:
            for finding in results.add(batch):
                _save(finding, campaign, out)
            progress.update()
            if not sys.stderr.isatty() and monotonic() - logged_s > _LOG_INTERVAL_S:
                print(state(), file=sys.stderr, flush=True)
                logged_s = monotonic()
            if signals:
                break
    progress.clear()
    return signals


def _save(finding: Finding, campaign: Campaign, out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    files = OutputFiles()
    files.claim(out / f"{finding.name}.json", kind="finding").write(finding.to_json().encode("utf-8", "replace"))
    files.claim(out / f"{finding.name}.pcapng").write(campaign.capture(finding))


def _print_summary(results: Results, out: Path) -> None:
    counted, paired = _NOUNS[results.campaign.kind]
    print(f"Pairs of state and {paired} reached:")
    rows = {standard.value: results.coverage(standard) for standard in results.campaign.standards}
    if len(rows) > 1:
        rows["all"] = results.coverage()
    for name, row in rows.items():
        print(f"  {name:<8} {row['reached']:>5} of {row['reachable']:<5} {row['percent']:>5} %")
    for name, finding in results.findings.items():
        steps = count_of(len(finding.steps), "step")
        times = count_of(results.times_seen[name], "time")
        print(f"\n{out / name}.json ({finding.standard}, {steps}, {times})\n  {printable(finding.violation.text)}")
    print(f"\n{count_of(results.cases, counted)}, {count_of(len(results.findings), 'finding')}")
