"""The one way in which ponemu writes a user's files, so that a slip of the hand or a full disk loses nothing.

`OutputFiles.claim` checks a path before the work begins, and the `OutputFile` that it returns writes it afterwards.
docs/reference/files.md states the rules for users.
"""

import errno
import os
import shutil
import stat
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from tempfile import TemporaryFile
from typing import BinaryIO, TextIO

from ..protocol.errors import ConfigError
from .config.kinds import EDITED_KINDS, Kind, kind_of_file

STANDARD_OUTPUT = Path("-")

_DESCRIPTOR_FOLDERS = ("/dev/fd/", "/proc/")


class OutputFile:
    """A path that may be written: a regular file, a pipe, a device, or `-` for standard output."""

    def __init__(self, path: Path, option: str, kind: Kind | None) -> None:
        self.path = path
        self.option = option
        self.kind = kind
        self.target = Path(os.path.realpath(path))
        """The file itself, behind any symbolic links."""
        self.standard_stream = _standard_stream(path)
        """The process's own standard output or error, if the path is a name for it."""

    def __str__(self) -> str:
        return f"{self.option} {self.path}".lstrip()

    @property
    def is_regular(self) -> bool:
        """Whether it is, or will be, a file that holds nothing but what is written to it."""
        return self.standard_stream is None and (os.path.isfile(self.path) or not os.path.exists(self.path))

    @contextmanager
    def naming_errors(self) -> Iterator[None]:
        """Turn the block's `OSError` into a `ConfigError` that names this file. A closed pipe is no error."""
        try:
            yield
        except BrokenPipeError:
            raise
        except OSError as error:
            name = "standard output" if self.path == STANDARD_OUTPUT else self
            raise ConfigError(f"{name}: cannot be written: {error.strerror or error}") from error

    def write(self, content: bytes) -> Path | None:
        """Write the whole file, or else leave it as it was. Return where its old content is kept, if it is."""
        with self.naming_errors():
            if self.standard_stream:
                _write_through(self.standard_stream, content)
                return None
            if not self.is_regular or os.path.abspath(self.path).startswith(_DESCRIPTOR_FOLDERS):
                self.path.write_bytes(content)
                return None
            return self._replace(content)

    def _replace(self, content: bytes) -> Path | None:
        """Write a draft beside the file and rename it, so that no reader sees half of it."""
        draft = self.target.with_name(f".ponemu-{os.urandom(8).hex()}")
        try:
            _create(draft, content, like=self.target)
        except PermissionError:  # the file may be written, but not its folder
            backup = self._back_up(content)
            self.target.write_bytes(content)
            return backup
        try:
            backup = self._back_up(content)
            try:
                draft.replace(self.target)
            except OSError as error:
                if error.errno not in (errno.EBUSY, errno.EPERM):  # mounted into a container, or another user's
                    raise
                self.target.write_bytes(content)
            return backup
        finally:
            draft.unlink(missing_ok=True)

    def _back_up(self, content: bytes) -> Path | None:
        """Copy a file that its user may have edited to the first free name of `.bak`, `.bak.2` and so on."""
        old = self.target.read_bytes() if self.kind in EDITED_KINDS and self.target.exists() else b""
        if old in (b"", content):
            return None
        for number in count(1):
            backup = Path(f"{self.path}.bak" if number == 1 else f"{self.path}.bak.{number}")
            if not os.path.lexists(backup):
                _create(backup, old, like=self.target)
                return backup
            if backup.is_file() and not backup.samefile(self.target) and backup.read_bytes() == old:
                return backup

    def check_writable(self) -> None:
        """Raise `ConfigError` if writing is bound to fail. This changes nothing, and does not wait for a pipe."""
        if self.standard_stream:
            return
        with self.naming_errors():
            try:
                mode = self.path.stat().st_mode
            except FileNotFoundError:
                if not self.target.parent.is_dir():
                    raise OSError("its folder does not exist") from None
                TemporaryFile(dir=self.target.parent).close()
                return
            if stat.S_ISDIR(mode):
                raise OSError("it is a folder")
            if not os.access(self.path, os.W_OK):
                raise OSError(os.strerror(errno.EACCES))


class OutputStream:
    """A file that grows while a network runs, so that it can be followed. Until `begin`, it is as it was."""

    def __init__(self, output: OutputFile) -> None:
        self._output = output
        self._is_unused = output.is_regular and not output.target.exists()
        with output.naming_errors():
            self._file: BinaryIO = output.standard_stream.buffer if output.standard_stream else output.path.open("ab")

    def begin(self) -> None:
        self._is_unused = False
        if self._output.is_regular:
            with self._output.naming_errors():
                self._file.truncate(0)

    def write(self, data: bytes) -> None:
        try:  # not `with`, which would cost more than the write
            self._file.write(data)
        except OSError:
            with self._output.naming_errors():
                raise

    def flush(self) -> None:
        with self._output.naming_errors():
            self._file.flush()

    def close(self) -> None:
        """Close the file. If it was made for a run that never began, remove it."""
        if self._output.standard_stream:
            self.flush()
            return
        with self._output.naming_errors():
            self._file.close()
        if self._is_unused:
            self._output.target.unlink(missing_ok=True)


class OutputFiles:
    """The outputs of one command or call. `inputs` has the files that it reads, each with what to call it."""

    def __init__(self, inputs: Mapping[Path, str] | None = None) -> None:
        self._inputs = inputs or {}
        self._claimed: list[OutputFile] = []

    def claim(self, path: str | os.PathLike[str], option: str = "", kind: Kind | None = None) -> OutputFile:
        """Return the output for a path, or raise `ConfigError` if writing there would fail or destroy something.

        `option` is for messages. `kind` is what will be written, if ponemu can read that back as a file of settings.
        """
        if "\0" in os.fspath(path):
            raise ConfigError(f"{option} {path}: is no name of a file".lstrip())
        output = OutputFile(Path(path), option, kind)
        output.check_writable()
        for source, name in self._inputs.items():
            if output.is_regular and _is_same_file(output.path, source):
                raise ConfigError(f"{output}: is the same file as {name}")
        for other in self._claimed:
            if _would_mix(output, other):
                raise ConfigError(f"{output}: is the same file as {other.option or other}")
        found = kind_of_file(output.path) if output.is_regular else None
        if found not in (None, kind):
            raise ConfigError(f"{output}: holds a {found}, which would be lost; name another file, or remove it first")
        self._claimed.append(output)
        return output

    @property
    def takes_stdout(self) -> bool:
        return any(output.path == STANDARD_OUTPUT for output in self._claimed)


def _standard_stream(path: Path) -> TextIO | None:
    if path == STANDARD_OUTPUT:
        return sys.stdout
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError, AttributeError):  # a notebook's or a test's stream may have no file
            status = path.stat()
            if os.path.samestat(status, os.fstat(stream.fileno())) and not stat.S_ISCHR(status.st_mode):
                return stream
    return None


def _write_through(stream: TextIO, content: bytes) -> None:
    stream.flush()
    if hasattr(stream, "buffer"):
        stream.buffer.write(content)
    else:  # a notebook's takes only text
        stream.write(content.decode(errors="replace"))
    stream.flush()


def _is_same_file(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except OSError:
        return os.path.normcase(os.path.realpath(one)) == os.path.normcase(os.path.realpath(other))


def _would_mix(one: OutputFile, other: OutputFile) -> bool:
    """Return whether two outputs lead to one file or pipe. A device, such as /dev/null, may be shared."""
    if one.standard_stream or other.standard_stream:
        return one.standard_stream is other.standard_stream
    return _is_same_file(one.path, other.path) and not one.path.is_char_device()


def _create(path: Path, content: bytes, like: Path) -> None:
    """Write a new file through to the disk, with the owner and permissions of `like`. A failure leaves none."""
    file = path.open("xb")
    try:
        with file:
            with suppress(OSError):  # `like` may not exist, and only root may give a file away
                shutil.copymode(like, path)
                if sys.platform != "win32":
                    status = like.stat()
                    os.chown(path, status.st_uid, status.st_gid)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
    except BaseException:
        path.unlink()
        raise
