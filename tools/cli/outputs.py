"""The files that a run writes. None is touched until the run is sure to start."""

import json
import os
import stat
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO

from ...lab.transport.capture import Capture
from ...protocol.errors import ConfigError
from ...protocol.sim.events import Event


class Outputs(ExitStack):
    """The event log and the capture of a run; `-` is standard output.

    Entering opens the files without changing them, and `begin` empties them. So a run that fails to start leaves the
    user's files as they were.
    """

    def __init__(self, events: Path | None, pcap: Path | None, source: Path | None = None) -> None:
        super().__init__()
        self.capture: Capture | None = None
        self._paths = {option: path for option, path in (("--events", events), ("--pcap", pcap)) if path is not None}
        self._source = source
        self._files: dict[str, BinaryIO] = {}
        self._created: list[Path] = []

    @property
    def wanted(self) -> bool:
        return bool(self._paths)

    @property
    def takes_stdout(self) -> bool:
        return Path("-") in self._paths.values()

    def __enter__(self) -> "Outputs":
        self.callback(self._remove_unused)
        try:
            used = {_identity(os.stat(self._source)): "the network file"} if self._source else {}
            for option, path in self._paths.items():
                file = self._open(option, path)
                self._files[option] = file
                identity = "-" if path == Path("-") else _identity(os.fstat(file.fileno()))
                if identity and used.setdefault(identity, option) != option:
                    raise ConfigError(f"{option} {path}: is the same file as {used[identity]}")
        except BaseException:
            self.close()
            raise
        return self

    def begin(self) -> None:
        self._created.clear()
        for option, file in self._files.items():
            if self._paths[option] != Path("-") and _identity(os.fstat(file.fileno())):
                file.truncate(0)
        if "--pcap" in self._files:
            self.capture = Capture(self._files["--pcap"].write)

    def event(self, event: Event) -> None:
        if file := self._files.get("--events"):
            file.write(json.dumps(event.as_dict()).encode() + b"\n")
        if self.capture:
            self.capture.event(event)

    def flush(self) -> None:
        for file in self._files.values():
            file.flush()

    def _open(self, option: str, path: Path) -> BinaryIO:
        if path == Path("-"):
            return sys.stdout.buffer
        is_new = not os.path.lexists(path)
        try:
            file = self.enter_context(path.open("ab"))
        except OSError as error:
            raise ConfigError(f"{option} {path}: cannot be written: {error.strerror}") from None
        if is_new:
            self._created.append(path)
        return file

    def _remove_unused(self) -> None:
        for path in self._created:
            path.unlink(missing_ok=True)


def _identity(status: os.stat_result) -> object:
    """Identify a regular file. A pipe or a device gives None, since it cannot be emptied and may be shared."""
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None
