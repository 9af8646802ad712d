"""The file from which management software learns where the OLTs are."""

import json
from pathlib import Path

from ...lab.output_files import STANDARD_OUTPUT, OutputFiles
from ...protocol.errors import ConfigError
from ...protocol.json_types import JsonObject

VERSION = 1


class Inventory:
    """The inventory file. Its `revision` rises with each change, and a reader never sees it half written."""

    def __init__(self, path: Path, network_file: Path) -> None:
        if path == STANDARD_OUTPUT or (path.exists() and not path.is_file()):
            raise ConfigError(f"--inventory {path}: is not a plain file")
        self._file = OutputFiles({network_file: "the network file"}).claim(path, "--inventory")
        self._written: JsonObject | None = None
        self._revision = 0

    def update(self, contents: JsonObject) -> None:
        """Replace the file in one step, if it is gone or out of date. Raises `ConfigError`."""
        if contents == self._written and self._file.path.exists():
            return
        text = json.dumps({"version": VERSION, "revision": self._revision + 1} | contents)
        self._file.write(f"{text}\n".encode())
        self._written = contents
        self._revision = self._revision + 1
