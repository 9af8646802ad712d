"""Finds a user's file, or one of those that come with ponemu."""

import os
from pathlib import Path

from ...protocol.errors import ConfigError
from .document import Document
from .scalars import fold, suggestion

KINDS = ("networks", "exercises", "profiles", "budgets", "service-plans")

CONFIGS = Path(__file__).resolve().parents[2] / "configs"


def shipped(kind: str) -> dict[str, Path]:
    """Return the shipped files of one kind, by name."""
    if kind not in (*KINDS, "answers"):  # which are not listed, lest a student come across them
        raise ValueError(f"kind must be one of {KINDS}")
    return {path.stem: path for path in sorted((CONFIGS / kind).glob("*.yaml"))}


def locate_named(name: str, kind: str, document: Document) -> Path:
    """Find a file that a document names. Text from a stranger gets a shipped one without a look at the disk."""
    if document.may_name is None or name in document.may_name:
        return locate(name, kind, document.folder)
    known = shipped(kind)
    for candidate, file in known.items():
        if fold(candidate) == fold(name):
            return file
    raise ConfigError(f"cannot name a file here; the shipped {kind} are {', '.join(known)}")


def locate(name_or_path: str | os.PathLike[str], kind: str, base_dir: str | os.PathLike[str] | None = None) -> Path:
    """Find a file relative to `base_dir`, or else a shipped one of that name. Exercises count as networks."""
    name = os.fspath(name_or_path)
    path = Path(base_dir or "", os.path.expanduser(name) if name.isprintable() else name)
    if os.path.exists(path) and not os.path.isdir(path):
        return path
    known = shipped(kind) | (shipped("exercises") if kind == "networks" else {})
    for candidate, file in known.items():
        if fold(candidate) == fold(name):
            return file
    if not name:
        raise ConfigError("the name of the file is empty")
    if os.path.isdir(path):
        raise ConfigError(f"{path}: is a folder, not a file")
    hint = suggestion(Path(name).stem, known)
    raise ConfigError(f"{path}: no such file, and none of the shipped {kind}{hint}: {', '.join(known)}")
