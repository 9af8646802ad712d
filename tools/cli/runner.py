"""What `run` and `olt` share: load a network, drive it, write its files and report."""

import asyncio
import json
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

from ...api.server.sockets import address_text
from ...lab.addresses import parse_address
from ...lab.config.shipped import locate
from ...lab.event_loop import new_event_loop
from ...lab.session import Session
from ...lab.types import RunResult
from ...onu.states import OPERATING
from ...protocol.errors import ConfigError, LinkError
from ...protocol.link.datagrams import is_loopback
from ...protocol.sim.clock import to_seconds
from .options import Link, Pace, duration
from .outputs import Outputs, network_input, report_stream
from .progress import Progress
from .signals import stop_on_signal
from .status import KILLED_BY_SIGNAL, scenario_status
from .table import onu_table

_MAX_NOTES = 20


def print_notes(*lines: str, prefix: str = "") -> None:
    """Print lines on standard error, so that standard output holds only the result."""
    for line in lines[:_MAX_NOTES]:
        print(prefix + line, file=sys.stderr, flush=True)
    if len(lines) > _MAX_NOTES:
        print_notes(f"... and {len(lines) - _MAX_NOTES:,} more", prefix=prefix)


@dataclass(frozen=True, kw_only=True)
class Run:
    """One run of a network, as the options of `ponemu run` or `ponemu olt` describe it."""

    config: str | None
    seed: int | None
    length: str | None
    pace: Pace
    link: Link
    listen: str | None
    token: str | None
    wait: str
    events: Path | None
    pcap: Path | None
    as_json: bool
    every_row: bool
    hosts_onus: bool = True

    @property
    def is_endless(self) -> bool:
        return not self.hosts_onus and self.length is None and self.pace is Pace.REAL

    def execute(self) -> int:
        """Run the network, write its files and print the result. Return the exit status."""
        with asyncio.Runner(loop_factory=new_event_loop) as runner:
            return runner.run(self._execute())

    async def _execute(self) -> int:
        end = None if self.length is None else duration(self.length, "--for")
        wait_s = to_seconds(duration(self.wait, "--wait"))
        source = None if self.config is None else locate(self.config, "networks")
        outputs = Outputs(self.events, self.pcap, network_input(source))
        report_to = report_stream(outputs.files, self.as_json)
        listen = None if self.listen is None else parse_address(self.listen, "--listen")
        if listen and not self.token and not is_loopback(listen[0]):
            raise ConfigError(f"--listen: {listen[0]} is not loopback, so both ends need --token or PONEMU_TOKEN")
        lab = Session(
            source,
            seed=self.seed,
            link=self.link.value,
            pace=self.pace.value,
            history=0,
            listen=listen,
            token=self.token,
            hosts_onus=self.hosts_onus,
        )
        print_notes(*lab.warnings, prefix="warning: ")
        with stop_on_signal(lambda: setattr(lab, "interrupted", True)) as signals, outputs:
            async with lab:
                if self.listen is not None:
                    await _await_hosts(lab, wait_s)
                record(lab, outputs)
                result = await self._run(lab, end, outputs)
        cut_short = bool(signals) and not self.is_endless
        self._report(lab, result, report_to, cut_short)
        if cut_short:
            return KILLED_BY_SIGNAL + signals[0]
        return exit_status(lab)

    async def _run(self, lab: Session, end: int | None, outputs: Outputs) -> RunResult:
        progress = Progress(lambda: _progress(lab, end))

        def on_progress() -> None:
            outputs.flush()
            progress.update()

        lab.on_progress = on_progress
        try:
            if not self.is_endless:
                return await lab.run(self.length)
            await lab.serve()
            return lab.result()
        finally:
            progress.clear()

    def _report(self, lab: Session, result: RunResult, report_to: TextIO, cut_short: bool) -> None:
        if self.as_json:
            print(json.dumps(result), flush=True)
        else:
            onus = result["onus"]
            serving = sum(onu["in_service"] for onu in onus)
            summary = f"{serving:,} of {len(onus):,} ONUs in service after {result['emulated_s']:g} s of emulated time."
            text = f"{onu_table(onus, self.every_row)}\n\n{summary}".lstrip("\n")
            print(text, file=report_to, flush=True)
        if cut_short:
            print_notes(f"interrupted at {result['emulated_s']:g} s")
        elif left := lab.scenario.unreached:
            print_notes(f"warning: {left[0].where}: the run ended before this step; steps not taken: {len(left)}")
        print_notes(*lab.scenario.refusals)
        print_notes(*lab.scenario.failures, prefix="failed: ")


def exit_status(lab: Session) -> int:
    return scenario_status(refused=bool(lab.scenario.refusals), failed=bool(lab.scenario.failures))


def record(lab: Session, outputs: Outputs) -> None:
    """Start writing the lab's events and datagrams to the outputs."""
    outputs.begin()
    if outputs.wanted:
        lab.subscribe(outputs.event)
    if outputs.capture:
        lab.datagram_taps.append(outputs.capture.datagram)


async def _await_hosts(lab: Session, wait_s: float) -> None:
    """Wait for the processes that play external ONUs. It is an error only if none comes."""
    assert lab.link.address
    where = address_text(*lab.link.address)
    print_notes(f"listening on {where}")
    absent = await lab.await_hosts(wait_s)
    if absent and not lab.interrupted:
        if wait_s and not lab.engine.attachments:
            raise LinkError(f"no ONU process has attached to {where} within {wait_s:g} s; start 'ponemu onu'")
        who = absent[0] + (f" and {len(absent) - 1:,} more ONUs" if len(absent) > 1 else "")
        print_notes(f"warning: after {wait_s:g} s no process has attached to {where} for {who}; going on without them")


def _progress(lab: Session, end: int | None) -> str:
    status = lab.engine.status
    operating = sum(one.state in OPERATING for one in status)
    of_end = f" of {to_seconds(end):g} s ({lab.engine.now / end:.0%})" if end else ""
    return f"{lab.now_s:.2f} s{of_end}, {operating:,} of {len(status):,} ONUs in O5"
