"""Start, stop and question the user's software, by commands that run without a shell."""

import asyncio
import os
import re
import shlex
import shutil
import signal
import subprocess
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryFile
from time import monotonic

from ....protocol.errors import ConfigError, PonemuError
from ..violations import Oracle, Violation, printable

_POLL_S = 0.005
_GRACE_S = 1.0
_TAIL_BYTES = 8192
_TAIL_LINES = 30
_PLACE = re.compile(r'^\s*File "[^"]*?([^"/\\]*)", line \d+, in (\S+)', re.MULTILINE)
_COMPLAINT = re.compile(r"^.*(?:panic|assert|error|exception|fatal).*", re.IGNORECASE | re.MULTILINE)
_DATA = re.compile(r"""\w*\d\w*|'[^']*'|"[^"]*\"""")


def split_words(text: str, windows: bool = os.name == "nt") -> list[str]:
    """Split a command line as a shell does. On Windows a backslash belongs to a path, and escapes nothing."""
    lexer = shlex.shlex(text, posix=True)
    lexer.whitespace_split = True
    lexer.commenters = ""
    if windows:
        lexer.escape = ""
        lexer.quotes = '"'
    return list(lexer)


@dataclass(frozen=True, slots=True)
class Command:
    """A command line, and the option that gave it."""

    option: str
    words: tuple[str, ...]

    @classmethod
    def parse(cls, option: str, text: str) -> "Command":
        try:
            words = split_words(text)
        except ValueError as error:
            raise ConfigError(f"{option}: {str(error).lower()}") from None
        if not words or not shutil.which(words[0]):
            raise ConfigError(
                f"{option}: {words[0]!r} is no program that can be run" if words else f"{option}: is empty"
            )
        if operator := next((word for word in words if word in ("|", "||", "&", "&&", ">", "<", "2>&1")), None):
            raise ConfigError(f"{option}: there is no shell to understand {operator}; write sh -c '...'")
        return cls(option, tuple(words))


class _Process:
    """A running command. It has a process group of its own, so that Ctrl-C misses it and its children end with it."""

    def __init__(self, command: Command, address: str) -> None:
        self._output = TemporaryFile(buffering=0)  # noqa: SIM115  (a pipe would be held open by any daemon that it starts)
        try:
            self._popen = subprocess.Popen(
                [word.replace("{address}", address) for word in command.words],
                stdin=subprocess.DEVNULL,
                stdout=self._output,
                stderr=self._output,
                start_new_session=True,
            )
        except OSError as error:
            self._output.close()
            raise ConfigError(f"{command.option}: cannot run {command.words[0]}: {error.strerror}") from None

    @property
    def status(self) -> int | None:
        return self._popen.poll()

    @property
    def is_busy(self) -> bool:
        """Whether a thread of it runs or wants to. Only Linux tells."""
        with suppress(OSError):
            threads = Path(f"/proc/{self._popen.pid}/task").glob("*/stat")
            return any(stat.read_bytes().rpartition(b") ")[2][:1] == b"R" for stat in threads)
        return False

    @property
    def tail(self) -> str:
        """The end of its output. It shares our position in the file, which reading puts back at the end."""
        self._output.seek(max(0, os.fstat(self._output.fileno()).st_size - _TAIL_BYTES))
        return self._output.read().decode(errors="replace")

    async def wait(self, within_s: float) -> int | None:
        until_s = monotonic() + within_s
        while self.status is None and monotonic() < until_s:
            await asyncio.sleep(_POLL_S)
        return self.status

    def close(self, kill: bool) -> None:
        if kill and os.name == "posix":
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._popen.pid, signal.SIGKILL)
        self._popen.kill()
        self._popen.wait()
        self._output.close()

    def violation(self, oracle: Oracle, who: str, within_s: float = 0.0) -> Violation:
        """Describe how the process ended, or that it did not, with the end of its output."""
        status = self.status
        if status is None:
            how = f"did not end within {within_s:g} s"
        elif status < 0:
            how = f"was ended by signal {-status} ({signal.strsignal(-status)})"
        else:
            how = f"ended with status {status}"
        text = self.tail
        lines = [printable(line) for line in text.splitlines() if line.strip()][-_TAIL_LINES:]
        last = f": {lines[-1].strip()[:200]}" if lines else ""
        return Violation(oracle, f"{oracle} {status}{_cause_in(text)}", f"{who} {how}{last}", "\n".join(lines))


def _cause_in(output: str) -> str:
    """Return what tells one fault from another and is the same for other data: a traceback's end, or the last error."""
    if places := _PLACE.findall(output):
        return " in {1} ({0})".format(*places[-1])
    complaints = _COMPLAINT.findall(output)
    return " " + printable(" ".join(_DATA.sub(" ", complaints[-1]).split())[:80]) if complaints else ""


class Software:
    """The software under test, as far as the commands of `--run`, `--health` and `--reset` reach it."""

    def __init__(self, run: Command | None, health: Command | None, reset: Command | None, timeout_s: float) -> None:
        self._run = run
        self._health = health
        self._reset = reset
        self._timeout_s = timeout_s
        self.can_restart = bool(run or reset)
        self.address = ""
        """What `{address}` stands for."""
        self._program: _Process | None = None

    @property
    def files(self) -> dict[Path, str]:
        """The files that the commands name, such as a script, each with what to call it."""
        commands = filter(None, (self._run, self._health, self._reset))
        words = ((word, command.option) for command in commands for word in command.words)
        return {Path(word): f"one that {option} names" for word, option in words if os.path.isfile(word)}

    @property
    def has_ended(self) -> bool:
        return self._program is not None and self._program.status is not None

    def is_busy(self) -> bool:
        return self._program is not None and self._program.is_busy

    def start(self) -> None:
        self._program = _Process(self._run, self.address) if self._run else None

    def stop(self) -> None:
        if program := self._program:
            self._program = None
            program.close(kill=True)

    async def reset(self) -> None:
        if failure := await self._call(self._reset, "the reset command"):
            raise PonemuError("\n".join(filter(None, (failure.text, failure.trace))))

    async def check_health(self) -> Violation | None:
        return await self._call(self._health, "the health command")

    async def check_exit(self, is_likely: bool) -> Violation | None:
        """Return a violation if the program has failed. A dying one shows other symptoms first, and gets a moment."""
        program = self._program
        if program is None:
            return None
        grace_s = _GRACE_S if is_likely or _cause_in(program.tail) else 0.0
        status = await program.wait(grace_s)
        return program.violation("exit", "the program") if status else None

    async def _call(self, command: Command | None, who: str) -> Violation | None:
        if command is None:
            return None
        process = _Process(command, self.address)
        try:
            status = await process.wait(self._timeout_s)
            return None if status == 0 else process.violation("health", who, self._timeout_s)
        finally:
            process.close(kill=process.status is None)  # what a reset command has started lives on
