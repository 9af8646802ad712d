"""`ponemu fuzz`."""

import json
import sys
from collections.abc import Callable, Iterable
from contextlib import nullcontext
from itertools import starmap
from pathlib import Path
from tempfile import TemporaryFile
from time import monotonic
from typing import Annotated

import typer

from ...lab.config.network_model import MAX_SEED
from ...lab.transport.capture import Capture
from ...protocol.errors import ConfigError
from ..fleet.parallel import ray_starmap
from ..fuzz.campaign import Tally, batch_sizes, printable
from ..fuzz.findings import Finding
from ..fuzz.internal.batch import BatchResult, run_batch
from ..fuzz.target import load_subject
from . import target_options as outside
from .options import Json, Token
from .progress import Progress
from .signals import stop_on_signal
from .status import INTERRUPTED

_LOG_INTERVAL_S = 30


def command(
    config: Annotated[
        str | None,
        typer.Argument(metavar="CONFIG", help="A network file, or the name of a shipped one."),
    ] = None,
    cases: Annotated[int, typer.Option(metavar="N", min=1, help="How many mutations to make.")] = 10_000,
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
    omci_udp: outside.OmciUdp = None,
    openolt: outside.OpenOlt = None,
    listen: outside.Listen = None,
    run: outside.Run = None,
    health: outside.Health = None,
    reset: outside.Reset = None,
    batch: Annotated[int, typer.Option(metavar="N", min=1, max=10_000, help="Cases between health checks.")] = 200,
    timeout: outside.Timeout = "10s",
    wait: outside.Patience = "30s",
    settle: outside.Settle = "100ms",
    token: Token = None,
    allow_unauthenticated: outside.Unauthenticated = False,
) -> None:
    """Fuzz protocol handling, in both directions and in every state.

    Without CONFIG it covers every standard. Each finding is shrunk and written to a file that `ponemu replay`
    reproduces. The exit status is 1 if there is a finding. With --omci-udp, --openolt or --listen, the subject is
    the software that connects there.
    """
    setup = outside.Outside(
        omci_udp, openolt, listen, run, health, reset, timeout, wait, settle, token, allow_unauthenticated
    ).setup()
    if setup and config is None and setup.interface == "link":
        raise ConfigError("--listen needs a CONFIG in which your ONU has `external: true`")
    subject = load_subject(config or (setup and "demo"), outside=bool(setup))
    seed = subject.plan.seed if seed is None else seed
    _check_outputs(out, junit)
    if setup and (workers or ray_address):
        raise ConfigError("there is only one subject, so --workers and --ray-address cannot spread its cases")
    if setup and not repair:
        raise ConfigError("--no-repair applies only to ponemu's own OLT and ONUs")
    if setup:
        from ..fuzz.external.session import Session, SessionTally

        with Session(subject, seed, setup) as session:
            tally = SessionTally(session)

            def save(finding: Finding) -> None:
                _save(finding, out, session.captures[finding.name])

            finished = _gather(session.batches(cases, batch, tally.pairs), tally, cases, save, session.stop)
    else:
        tally = Tally(subject)
        sizes = enumerate(batch_sizes(subject, cases))
        calls = ((subject, seed, number, size, tally.pairs, repair) for number, size in sizes)
        with ray_starmap(workers, ray_address) if workers or ray_address else nullcontext(starmap) as each:
            finished = _gather(each(run_batch, calls), tally, cases, lambda finding: _save(finding, out))
    if junit:
        junit.write_bytes(tally.junit())
    if as_json:
        result = tally.as_dict()
        for details in result["details"]:
            details["file"] = str(out / f"{details['name']}.json")
        print(json.dumps({"seed": seed} | result))
    else:
        _print_summary(tally, out)
    raise typer.Exit(1 if tally.findings else 0 if finished else INTERRUPTED)


def _check_outputs(out: Path, junit: Path | None) -> None:
    """Now, and not after an hour's work. The folder is made only for a finding."""
    folders = {f"--out {out}": next(path for path in (out, *out.absolute().parents) if path.exists())}
    if junit and junit.is_dir():
        raise ConfigError(f"--junit {junit}: is a folder, not a file")
    if junit and not junit.exists():
        folders[f"--junit {junit}"] = junit.parent
    for option, folder in folders.items():
        try:
            TemporaryFile(dir=folder).close()
        except OSError as error:
            raise ConfigError(f"{option}: cannot be written: {error.strerror}") from None


def _gather(
    results: Iterable[BatchResult],
    tally: Tally,
    cases: int,
    save: Callable[[Finding], None],
    stop: Callable[[], object] = int,
) -> bool:
    """Whether it came to the end. Ctrl-C ends it after the present batch."""

    def state() -> str:
        percent = tally.coverage()["percent"]
        return f"{tally.cases:,} of {cases:,} cases, {percent} % of pairs, {_count(len(tally.findings), 'finding')}"

    progress = Progress(state)
    logged_s = monotonic()
    with stop_on_signal(stop) as signals:
        for result in results:
            for finding in tally.add(result):
                save(finding)
            progress.update()
            if not sys.stderr.isatty() and monotonic() - logged_s > _LOG_INTERVAL_S:
                print(state(), file=sys.stderr, flush=True)
                logged_s = monotonic()
            if signals:
                break
    progress.clear()
    return not signals


def _save(finding: Finding, out: Path, recorded: bytes | None = None) -> None:
    out.mkdir(parents=True, exist_ok=True)
    (out / f"{finding.name}.json").write_text(finding.to_json(), "utf-8", "replace")
    with (out / f"{finding.name}.pcapng").open("wb") as file:
        if recorded:
            file.write(recorded)
        else:
            capture = Capture(file.write)
            finding.replay(capture, capture.event)


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _print_summary(tally: Tally, out: Path) -> None:
    print("Pairs of state and message reached:")
    rows = {standard.value: tally.coverage(standard) for standard in tally.standards}
    for name, row in (rows | ({"all": tally.coverage()} if len(rows) > 1 else {})).items():
        print(f"  {name:<8} {row['reached']:>5} of {row['reachable']:<5} {row['percent']:>5} %")
    for name, finding in tally.findings.items():
        facts = f"{finding.standard}, {_count(len(finding.steps), 'step')}, {_count(tally.times_seen[name], 'time')}"
        print(f"\n{out / name}.json ({facts})\n  {printable(finding.breach.text)}")
    print(f"\n{_count(tally.cases, 'case')}, {_count(len(tally.findings), 'finding')}")
