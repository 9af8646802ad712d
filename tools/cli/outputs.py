"""The files that commands write. `lab.output_files` keeps them safe, and this adds what a terminal needs."""

import sys
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import TextIO

from ...lab.formats import EventLogWriter
from ...lab.output_files import STANDARD_OUTPUT, OutputFile, OutputFiles, OutputStream
from ...lab.transport.capture import Capture
from ...protocol.errors import ConfigError
from ...protocol.sim.events import Event


def network_input(source: Path | None) -> dict[Path, str]:
    """Return the inputs of a command that reads a network. Its profiles are safe anyway, as any profile is."""
    return {source: "the network file"} if source else {}


def save(output: OutputFile, content: bytes) -> None:
    """Write a file, and say where its old content is kept."""
    if backup := output.write(content):
        print(f"{output.path} was different; it is kept as {backup}", file=sys.stderr)


def save_and_name(output: OutputFile, content: bytes) -> None:
    """Write the file that is a command's whole result, and print its name."""
    save(output, content)
    if output.standard_stream is None:
        print(output.path)


def report_stream(files: OutputFiles, as_json: bool = False) -> TextIO:
    """Return where a command prints its report: to standard error, if one of its files is standard output."""
    if as_json and files.takes_stdout:
        raise ConfigError(f"--json needs standard output for itself; name a file instead of {STANDARD_OUTPUT}")
    return sys.stderr if files.takes_stdout else sys.stdout


class Outputs(ExitStack):
    """The event log and the capture of a run; `-` is standard output.

    Entering opens the files without changing them, and `begin` empties them. So a run that fails to start leaves the
    user's files as they were.
    """

    def __init__(self, events: Path | None, pcap: Path | None, inputs: Mapping[Path, str]) -> None:
        super().__init__()
        self.capture: Capture | None = None
        self.files = OutputFiles(inputs)
        paths = {"--events": events, "--pcap": pcap}
        self._claimed = [self.files.claim(path, option) for option, path in paths.items() if path is not None]
        self._streams: dict[str, OutputStream] = {}
        self._log: EventLogWriter | None = None

    @property
    def wanted(self) -> bool:
        return bool(self._claimed)

    @property
    def takes_stdout(self) -> bool:
        return self.files.takes_stdout

    def __enter__(self) -> "Outputs":
        try:
            for output in self._claimed:
                stream = OutputStream(output)
                self.callback(stream.close)
                self._streams[output.option] = stream
        except BaseException:
            self.close()
            raise
        return self

    def begin(self) -> None:
        for stream in self._streams.values():
            stream.begin()
        if stream := self._streams.get("--events"):
            self._log = EventLogWriter(stream.write)
        if stream := self._streams.get("--pcap"):
            self.capture = Capture(stream.write)

    def event(self, event: Event) -> None:
        if self._log:
            self._log.add(event.as_dict())
        if self.capture:
            self.capture.event(event)

    def flush(self) -> None:
        for stream in self._streams.values():
            stream.flush()
