"""The file of `--state`: what operators have configured, kept over a restart.

    {"version": 1, "sections": {"roster": ..., "netconf": ...}}

Each interface has a section of its own, and those that it does not know are kept as they are.
"""

import asyncio
import json
import os
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path

from ...lab.output_files import OutputFile, OutputFiles
from ...protocol.errors import ConfigError

VERSION = 1
MAX_BYTES = 256 * 2**20
_SYNC_DELAY_S = 0.5


class StateStore:
    """Named sections of JSON. Without a path they are kept only in memory.

    Call `write`, or `changed` and then `sync`, before a change is acknowledged. The file is written beside its target,
    synced and renamed, so a kill at any moment leaves either the old one or the new one.
    """

    def __init__(self, path: Path | None = None) -> None:
        self.path = path
        self._file: OutputFile | None = None
        self._texts: dict[str, str] = {}
        """Each section as JSON, so that a change of one does not cost the encoding of all."""
        self._outdated: dict[str, Callable[[], str]] = {}
        self._timer: asyncio.TimerHandle | None = None
        self._lock = ExitStack()

    def open(self) -> None:
        """Read the file, if there is one, and keep other servers from it. Raise `ConfigError` if it is unusable."""
        if self.path is None:
            return
        file = OutputFiles().claim(self.path, "--state", "state")
        if not file.is_regular:
            raise ConfigError(f"{file}: must be a regular file")
        with file.naming_errors():
            self._take_lock(file)
            os.close(os.open(file.target, os.O_CREAT | os.O_RDONLY, 0o600))  # it will hold secrets
            self._texts = _read_sections(file)
        self._file = file

    def close(self) -> None:
        with self._lock:
            self.sync()

    def read(self, section: str) -> object:
        """Return a section, or None if there is none."""
        return json.loads(self.read_text(section) or "null")

    def read_text(self, section: str) -> str | None:
        return self._texts.get(section)

    def write(self, section: str, value: object) -> None:
        """Replace a section, and return once it is on the disk. On `ConfigError` the section is as it was."""
        self._store({section: json.dumps(value)})

    def changed(self, section: str, to_json: Callable[[], str]) -> None:
        """Note that a section is outdated. It is written by the next `sync`, or else soon, so changes can gather."""
        if self._file is None:
            return
        self._outdated[section] = to_json
        if self._timer is None:
            self._timer = asyncio.get_running_loop().call_later(_SYNC_DELAY_S, self._sync_unasked)

    def sync(self) -> None:
        """Return once every change is on the disk, or else raise `ConfigError`."""
        if self._timer:
            self._timer.cancel()
            self._timer = None
        if self._outdated:
            self._store({})

    def _sync_unasked(self) -> None:
        with suppress(ConfigError):  # the next `sync` tries again, and has somebody to tell
            self.sync()

    def _store(self, replaced: dict[str, str]) -> None:
        texts = self._texts | {section: to_json() for section, to_json in self._outdated.items()} | replaced
        if self._file:
            sections = ",\n".join(f"{json.dumps(name)}: {text}" for name, text in texts.items())
            self._file.write(f'{{"version": {VERSION}, "sections": {{\n{sections}\n}}}}\n'.encode())
            _sync_folder(self._file.target.parent)
        self._texts = texts
        self._outdated.clear()

    def _take_lock(self, file: OutputFile) -> None:
        """Lock a file beside it, since the state file itself is replaced by each write."""
        lock = self._lock.enter_context(file.target.with_name(f".{file.target.name}.lock").open("a"))
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise ConfigError(f"{file}: another server is using it") from None


def _read_sections(file: OutputFile) -> dict[str, str]:
    if file.target.stat().st_size > MAX_BYTES:
        raise ConfigError(f"{file}: is larger than {MAX_BYTES // 2**20} MiB")
    content = file.target.read_bytes()
    if not content:
        return {}
    try:
        stored = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise ConfigError(f"{file}: is no state file: {error}") from None
    match stored:
        case {"version": version, "sections": dict(sections)} if version == VERSION:
            return {name: json.dumps(value) for name, value in sections.items()}
        case {"version": int(version)} if version > VERSION:
            raise ConfigError(f"{file}: has version {version}, and this ponemu reads version {VERSION}")
    raise ConfigError(f"{file}: is no state file: it needs a version and sections")


def _sync_folder(folder: Path) -> None:
    """Make a rename outlast a power cut, where the system allows it."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
