"""Find the dumps among the lines of a paste."""

import io

from .cig import Cig
from .dialect import Dialect
from .dump import Dump
from .lantiq import Lantiq
from .mib_file import MibFile
from .paste import tidied, unquoted
from .realtek import Realtek
from .vlan_table import VlanTable
from .zte import Zte

DIALECTS: tuple[type[Dialect], ...] = (Realtek, Cig, Lantiq, VlanTable, Zte, MibFile)


class DumpReader:
    """Hands each line to the dialect whose sign came last."""

    def __init__(self, dump: Dump) -> None:
        self._dump = dump
        self._dialect: Dialect | None = None
        self._open_lines = 0
        self._lines = 0

    def take(self, text: str) -> bool:
        """Read a line that is `unquoted` and has its line end. Return whether it belongs to a dump."""
        line = tidied(text)
        for dialect in DIALECTS:
            if dialect.sign.match(line):
                if not isinstance(self._dialect, dialect):
                    self.finish()
                    self._dialect = dialect(self._dump)
                break
        taken = bool(line and self._dialect and self._dialect.take(line, may_be_cut=not text.endswith("\n")))
        self._open_lines += taken
        return taken

    def finish(self) -> int:
        """Store what is still open, and return how many lines have belonged to dumps."""
        if self._dialect and self._dialect.finish():
            self._dump.dialects[self._dialect.name] = None
            self._lines += self._open_lines
        self._dialect = None
        self._open_lines = 0
        return self._lines


def read_dump(text: str) -> Dump:
    dump = Dump()
    reader = DumpReader(dump)
    for line in io.StringIO(text, newline=None):
        reader.take(unquoted(line))
    reader.finish()
    return dump
