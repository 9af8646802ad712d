"""The file from which management software learns where the OLTs are."""

import json
import os
from pathlib import Path
from tempfile import TemporaryFile

from ...protocol.errors import ConfigError
from ...protocol.json_types import JsonObject

VERSION = 1


class Inventory:
    """The inventory file. Its `revision` rises with each change, and a reader never sees it half written."""

    def __init__(self, path: Path, network_file: Path) -> None:
        self._path = Path(os.path.realpath(path))
        self._written: JsonObject | None = None
        self._revision = 0
        if self._path.exists() and not self._path.is_file():
            raise ConfigError(f"--inventory {path}: is not a plain file")
        if self._path.exists() and self._path.samefile(network_file):
            raise ConfigError(f"--inventory {path}: is the network file")
        try:
            TemporaryFile(dir=self._path.parent).close()
        except OSError as error:
            raise ConfigError(f"--inventory {path}: cannot be written: {error.strerror}") from None

    def update(self, contents: JsonObject) -> None:
        """Replace the file in one step, if it is gone or out of date. Raises `OSError`."""
        if contents == self._written and self._path.exists():
            return
        draft = self._path.with_name(f".ponemu-{os.urandom(8).hex()}")
        try:
            with draft.open("x", encoding="utf-8") as file:
                json.dump({"version": VERSION, "revision": self._revision + 1} | contents, file)
                file.write("\n")
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self._path)
        finally:
            draft.unlink(missing_ok=True)
        self._written = contents
        self._revision = self._revision + 1
