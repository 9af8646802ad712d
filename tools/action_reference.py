"""Update the list of actions in a page of the manual: `python -m ponemu.tools.action_reference PAGE`."""

import sys
from pathlib import Path

from .docgen.actions import updated

if __name__ == "__main__":
    for path in map(Path, sys.argv[1:]):
        path.write_text(updated(path.read_text(encoding="utf-8")), encoding="utf-8")
