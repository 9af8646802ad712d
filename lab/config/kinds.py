"""Tells what kind of file a path holds, so that no output of another kind replaces it."""

import re
from pathlib import Path
from typing import Literal

from ...protocol.errors import ConfigError
from .document import parse
from .encoding import MAX_BYTES, read_bytes, to_text
from .scalars import fold, key_in

Kind = Literal["network", "profile", "budget", "service plan", "finding", "state"]

EDITED_KINDS: tuple[Kind, ...] = ("network", "profile", "budget", "service plan")
"""The kinds that people write by hand."""

# The models of these two are in `tools`, which may not be imported here. A test keeps the keys equal to theirs.
BUDGET_KEYS = ("title", "line", "span", "availability", "bursts", "jitter", "crosstalk")
FINDING_KEYS = (
    "oracle",
    "signature",
    "text",
    "trace",
    "seed",
    "port",
    "onus",
    "interface",
    "kind",
    "network",
    "profiles",
    "steps",
)

_UNINDENTED_KEY = re.compile(r"^([A-Za-z][\w-]*) *:(?!\S)", re.MULTILINE)


def kind_of_file(path: Path) -> Kind | None:
    """Return the kind that has at least half of a file's keys. The file need not be valid: it may be half edited."""
    if not path.is_file() or path.stat().st_size > MAX_BYTES:
        return None
    written = _top_keys(path)
    if written is None:
        return None
    keys = {fold(key) for key in written} - {"version"}
    if not keys:
        return "profile"  # the only kind that requires nothing
    for kind, known in _keys_of_kinds().items():
        if 2 * len(keys & known) >= len(keys):
            return kind
    return None


def has_lesson(network: object) -> bool:
    """Tell an exercise from a plain network, and from one that a student hands in."""
    section = network.get(key_in(network, "exercise")) if isinstance(network, dict) else None
    return isinstance(section, dict) and any(fold(str(key)) not in ("student", "answers") for key in section)


def _top_keys(path: Path) -> list[str] | None:
    """Return the keys of the mapping that a file holds or seems meant to hold, or None."""
    text = ""
    try:
        text = to_text(read_bytes(path), path.name)
        data = parse(text, path.name).data
    except ConfigError:
        return _UNINDENTED_KEY.findall(text) or None
    return [str(key) for key in data] if isinstance(data, dict) else None


def _keys_of_kinds() -> dict[Kind, set[str]]:
    from ..profiles.file import ProfileFile  # most commands never get here, and start quicker without the models
    from ..service_plans.file import ServicePlan
    from .network_model import Network

    return {
        "network": set(map(fold, Network.model_fields)),
        "profile": set(map(fold, ProfileFile.model_fields)),
        "budget": set(map(fold, BUDGET_KEYS)),
        "service plan": set(map(fold, ServicePlan.model_fields)),
        "finding": set(map(fold, FINDING_KEYS)),
        "state": {"sections"},
    }
