"""The benchmarks and their targets."""

import json
import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ...protocol.json_types import JsonObject
from .figure import Figure
from .processes import PONEMU, PYTHON, probe, run_to_end

_MAX_KB_PER_ONU = 40
_MAX_FOR_TENFOLD = 12
_WALKED_COLUMNS = {
    "run state": "1.3.6.1.4.1.2011.6.128.1.1.2.46.1.15",
    "received power": "1.3.6.1.4.1.2011.6.128.1.1.2.51.1.4",
}
"""One that the OLT knows, and one for which it has to ask each ONU."""


class Size(NamedTuple):
    """The size of a network."""

    ports: int
    onus_per_port: int

    @property
    def onus(self) -> int:
        return self.ports * self.onus_per_port

    def __str__(self) -> str:
        return f"{self.ports} × {self.onus_per_port}"


class Sizes(NamedTuple):
    """The sizes and durations that the benchmarks use."""

    small: Size = Size(16, 32)
    large: Size = Size(16, 255)
    udp: Size = Size(16, 64)
    echoes: int = 50_000
    idle_fast: Size = Size(1, 64)
    idle_fast_s: int = 300
    idle_real: Size = Size(16, 256)
    idle_real_s: int = 10
    tenth: Size = Size(8, 25)
    power_cycles: int = 20
    netconf: tuple[Size, Size] = Size(2, 51), Size(16, 64)
    walked_tenth: Size = Size(10, 41)
    walked: Size = Size(16, 256)
    frames: int = 40_000


QUICK = Sizes(
    small=Size(2, 8),
    large=Size(2, 32),
    udp=Size(2, 16),
    echoes=5000,
    idle_fast=Size(1, 64),
    idle_fast_s=20,
    idle_real=Size(2, 32),
    idle_real_s=2,
    tenth=Size(1, 5),
    power_cycles=2,
    netconf=(Size(1, 3), Size(2, 15)),
    walked_tenth=Size(1, 5),
    walked=Size(2, 25),
    frames=1000,
)


class Bench:
    """The benchmarks. Each public method is one row, and yields its figures."""

    def __init__(self, folder: Path, sizes: Sizes, runs: int, peer: Sequence[str] = ()) -> None:
        self._folder = folder
        self._sizes = sizes
        self._runs = runs
        self._peer = list(peer)
        self._served: dict[tuple[Size, bool], dict[str, float]] = {}

    def start(self) -> Iterator[Figure]:
        for size, times in (self._sizes.small, 5), (self._sizes.large, 15):
            yield self._beside_peer(f"start to all ONUs active over OpenOLT, {size}", size, "start_s", "s", 1 / times)

    def memory(self) -> Iterator[Figure]:
        small = self._sizes.small
        large = self._sizes.large
        for size, share in (small, 1 / 2), (large, 1 / 5):
            yield self._beside_peer(f"memory after the MIB uploads, {size}", size, "rss_mib", "MiB", share)
        yield self._per_onu("over OpenOLT", lambda size: self._serve(size, peer=False)["rss_mib"] * 2**20)

    def run_memory(self) -> Iterator[Figure]:
        yield self._per_onu(
            "at the peak of `ponemu run`", lambda size: run_to_end([*PONEMU, "run", self._network(size)]).peak_bytes
        )

    def omci_cpu(self) -> Iterator[Figure]:
        size = self._sizes.small
        yield self._beside_peer(f"CPU per OMCI round trip over OpenOLT, {size}", size, "omci_us", "µs", 1.5)

    def omci_rate(self) -> Iterator[Figure]:
        size = self._sizes.udp
        ours = self._best(max, "omci", network=self._network(size))["per_s"]
        echo = self._best(max, "echo", round_trips=self._sizes.echoes)["per_s"]
        measure = f"OMCI round trips over the UDP link, {size.onus:,} ONUs"
        yield Figure(measure, ours, "per CPU s", echo, "asyncio UDP echo", at_least=1 / 3)

    def idle_fast(self) -> Iterator[Figure]:
        size = self._sizes.idle_fast
        speed = self._best(max, "idle_fast", network=self._network(size), seconds=self._sizes.idle_fast_s)["speed"]
        yield Figure(f"{size.onus:,} idle ONUs at fast pace", speed, "× real time", at_least=200)

    def idle_real(self) -> Iterator[Figure]:
        size = self._sizes.idle_real
        best = self._best(min, "idle_real", network=self._network(size), seconds=self._sizes.idle_real_s)
        yield Figure(f"{size.onus:,} idle ONUs at real pace: load", best["cores"], "cores", at_most=0.25)
        yield Figure(f"{size.onus:,} idle ONUs at real pace: worst lag", best["lag_s"] * 1000, "ms", at_most=0)

    def netconf(self) -> Iterator[Figure]:
        """`$PONEMU_BENCH_YANG` may name a folder of modules. That is far slower, so it gets a tenth of the ONUs."""
        few, many = self._sizes.netconf
        yang = os.environ.get("PONEMU_BENCH_YANG")
        if yang:
            many = few
            few = Size(1, max(few.onus // 10, 1))
        less, more = (
            self._best(min, "netconf", network=self._network(size), yang=yang)["cpu_s"] for size in (few, many)
        )
        measure = f"CPU to add {many.onus:,} ONUs over NETCONF, one edit each" + (", with --yang" if yang else "")
        yield Figure(measure, more, "s", less, f"for {few.onus:,}", at_most=_MAX_FOR_TENFOLD)

    def scale_onus(self) -> Iterator[Figure]:
        tenth = self._sizes.tenth
        sizes = Size(1, 1), tenth, Size(tenth.ports, 10 * tenth.onus_per_port)
        commands = [["run", self._network(size), "--json"] for size in sizes]
        yield self._tenfold("ONUs", commands, [size.onus for size in sizes])

    def scale_events(self) -> Iterator[Figure]:
        commands, files = self._recordings("--events")
        yield self._tenfold("events", commands, [file.read_bytes().count(b"\n") for file in files])

    def scale_capture(self) -> Iterator[Figure]:
        commands, files = self._recordings("--pcap")
        sizes_kb = [file.stat().st_size // 1000 for file in files]
        yield self._tenfold("kB of capture written", commands, sizes_kb)
        yield self._tenfold("kB of capture decoded", [["decode", str(file)] for file in files], sizes_kb)

    def snmp_walk(self) -> Iterator[Figure]:
        tenth = self._sizes.walked_tenth
        whole = self._sizes.walked
        columns = list(_WALKED_COLUMNS.values())
        less = self._best(min, "snmp_walk", network=self._network(tenth), columns=columns)
        more = self._best(min, "snmp_walk", network=self._network(whole), columns=columns)
        for name, column in _WALKED_COLUMNS.items():
            cpu = f"cpu_s {column}"
            measure = f"SNMP walk of the {name} of {whole.onus:,} ONUs"
            baseline = f"for {tenth.onus:,}"
            yield Figure(f"{measure}: CPU", more[cpu], "s", less[cpu], baseline, at_most=_MAX_FOR_TENFOLD)
            yield Figure(f"{measure}: worst lag", more[f"lag_s {column}"] * 1000, "ms", at_most=0)

    def host_frames(self) -> Iterator[Figure]:
        frames = self._sizes.frames
        ours = self._best(max, "host_frames", network=self._network(Size(1, 1)), frames=frames)["per_s"]
        relay = self._best(max, "relay_frames", frames=frames)["per_s"]
        yield Figure("frames between two real hosts", ours, "per CPU s", relay, "asyncio UDP relay", at_least=1 / 10)

    def launch(self) -> Iterator[Figure]:
        def cpu_ms(*command: str) -> float:
            return min(run_to_end(command).cpu_s for _ in range(3 * self._runs)) * 1000

        imports = cpu_ms(*PYTHON, "-c", "import construct, yaml")
        for argument, limit in ("--help", 3), ("run", 10):
            ours = cpu_ms(*PONEMU, argument)
            yield Figure(f"CPU of `ponemu {argument}`", ours, "ms", imports, "import construct, yaml", at_most=limit)

    def _network(self, size: Size, scenario: Sequence[JsonObject] = ()) -> str:
        port = {"standard": "xgs-pon", "count": size.ports, "onus": [{"count": size.onus_per_port}]}
        path = self._folder / f"{size.ports}x{size.onus_per_port}-{len(scenario)}.json"
        path.write_text(json.dumps({"ports": [port], "scenario": scenario}))
        return str(path)

    def _best(self, best: Callable[..., float], name: str, once: bool = False, **arguments: object) -> dict[str, float]:
        results = [probe(name, **arguments) for _ in range(1 if once else self._runs)]
        return {key: best(result[key] for result in results) for key in results[0]}

    def _serve(self, size: Size, peer: bool) -> dict[str, float]:
        """Load an OpenOLT server, once for all the rows that need it. The large size takes minutes, and runs once."""
        if (size, peer) not in self._served:
            template = self._peer if peer else [*PONEMU, "serve", self._network(size), "--openolt", "{address}"]
            once = size == self._sizes.large
            self._served[size, peer] = self._best(min, "openolt", once, template=template, **size._asdict())
        return self._served[size, peer]

    def _beside_peer(self, measure: str, size: Size, key: str, unit: str, at_most: float) -> Figure:
        theirs = self._serve(size, peer=True)[key] if self._peer else None
        return Figure(measure, self._serve(size, peer=False)[key], unit, theirs, "peer", at_most=at_most)

    def _per_onu(self, when: str, memory_bytes: Callable[[Size], float]) -> Figure:
        small = self._sizes.small
        large = self._sizes.large
        added_kb = (memory_bytes(large) - memory_bytes(small)) / (large.onus - small.onus) / 1000
        return Figure(f"memory per added ONU {when}, {small} to {large}", added_kb, "kB", at_most=_MAX_KB_PER_ONU)

    def _recordings(self, option: str) -> tuple[list[list[str]], list[Path]]:
        """Record runs in which one ONU is switched off and on: never, some times, and ten times as often."""
        commands = []
        files = []
        for cycles in 0, self._sizes.power_cycles, 10 * self._sizes.power_cycles + 9:  # the first start counts too
            steps = [
                {"at": f"{3 + 3 * step}s", "do": "power_on" if step % 2 else "power_off", "onu": "OPEN00000001"}
                for step in range(2 * cycles)
            ]
            files.append(self._folder / f"{cycles}{option}")
            commands.append(["run", self._network(Size(1, 1), steps), option, str(files[-1])])
            run_to_end([*PONEMU, *commands[-1]])
        return commands, files

    def _tenfold(self, what: str, commands: list[list[str]], amounts: list[int]) -> Figure:
        """Compare the CPU time of two cases, after a first that only warms up.

        The target follows the amounts, which are tenfold only roughly.
        """
        warm_up, *cases = commands
        less, more = (self._best(min, "command", warm_up=warm_up, arguments=case)["cpu_s"] for case in cases)
        limit = _MAX_FOR_TENFOLD * amounts[2] / amounts[1] / 10
        return Figure(f"CPU for {amounts[2]:,} {what}", more, "s", less, f"for {amounts[1]:,}", at_most=limit)


ROWS: dict[str, Callable[[Bench], Iterator[Figure]]] = {
    "start": Bench.start,
    "memory": Bench.memory,
    "run-memory": Bench.run_memory,
    "omci-cpu": Bench.omci_cpu,
    "omci-rate": Bench.omci_rate,
    "idle-fast": Bench.idle_fast,
    "idle-real": Bench.idle_real,
    "scale-onus": Bench.scale_onus,
    "scale-events": Bench.scale_events,
    "scale-capture": Bench.scale_capture,
    "netconf": Bench.netconf,
    "snmp-walk": Bench.snmp_walk,
    "host-frames": Bench.host_frames,
    "launch": Bench.launch,
}
