"""Read the MIB that an ONU's console printed, as people paste it; see docs/how-to/decode.md.

A `DumpReader` offers each line to the dialects, which put what they read into a `Dump`. That becomes the `Mib` that a
capture would give. `ponemu decode`, `ponemu clone` and the action `load_vlan_rules` all read dumps so.

To add a dialect, write a `Dialect` in a module here and list it in `reader.py`. `zte.py` is a short example.
"""

from . import realtek_names
from .dump import Dump
from .paste import unquoted
from .reader import DIALECTS, DumpReader, read_dump
from .words import number, value_bytes

__all__ = ["DIALECTS", "Dump", "DumpReader", "number", "read_dump", "realtek_names", "unquoted", "value_bytes"]
