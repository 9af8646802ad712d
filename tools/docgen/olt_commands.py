"""The reference of the OLT's command line, from the dialect's own data."""

from ...api.command_line.filters import FILTERS
from ...api.command_line.smartax.commands import SMARTAX


def markdown() -> str:
    lines = ["", "## Commands", "", "`[…]` may be left out, and `(…)` holds choices.", ""]
    lines += ["| Command | Modes | Does |", "|---|---|---|"]
    for command in SMARTAX.commands:
        modes = "any" if len(command.modes) == len(SMARTAX.prompts) else ", ".join(command.modes)
        syntax = command.syntax.replace(" | ", "` or `")  # a bar would end the cell
        lines.append(f"| `{syntax}` | {modes} | {command.summary} |")
    lines += ["", "## Parameters", "", "| Parameter | In `?` | Meaning |", "|---|---|---|"]
    lines += [f"| `<{name}>` | `{one.label}` | {one.meaning} |" for name, one in SMARTAX.parameters.items()]
    lines += ["", "## Filters", "", "Any number may follow a `display` command, each after a `|`.", ""]
    lines += ["| Filter | Shows |", "|---|---|"]
    lines += [f"| `{name}` | {meaning} |" for name, meaning in FILTERS.items()]
    return "\n".join(lines) + "\n"
