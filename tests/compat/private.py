"""The only place where these tests reach past the public API. When one of these names moves, follow it here."""

from pathlib import Path

import ponemu.lab
from ponemu.lab.config.elements import Chain
from ponemu.lab.config.network_model import Network
from ponemu.lab.profiles.file import ProfileFile
from ponemu.protocol.sim.event_fields import EVENT_FIELDS
from ponemu.tools.budget.model import BudgetFile
from ponemu.tools.fuzz.findings import _File as FindingFile

FILE_MODELS = {"network": Network, "odn": Chain, "profile": ProfileFile, "budget": BudgetFile, "finding": FindingFile}


def event_fields():
    return {str(event): list(fields) for event, fields in EVENT_FIELDS.items()}


def source_of_the_cores():
    """Alarm names are looked for in it, since they have no registry and no one run raises them all."""
    root = Path(ponemu.lab.__file__).parents[1]
    paths = [path for package in ("protocol", "olt", "onu") for path in (root / package).rglob("*.py")]
    return "".join(path.read_text(encoding="utf-8") for path in paths)
