"""The network under test, in a form that a finding can carry to another machine."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ...lab.config import load_network
from ...lab.config.document import parse
from ...lab.config.encoding import read_bytes, to_text
from ...lab.config.scalars import as_written, fold
from ...lab.config.shipped import locate, shipped
from ...lab.plan import Plan
from ...lab.topology import OnuPlan
from ...protocol.errors import ConfigError

DEFAULT_NETWORK = Path(__file__).resolve().parents[2] / "configs" / "fuzz.yaml"


@dataclass(frozen=True, slots=True)
class Subject:
    text: str
    """Of the network file."""
    profiles: tuple[tuple[str, str], ...] = ()
    """Name and text of each of the user's own ONU profiles that it names."""

    @property
    def plan(self) -> Plan:
        return _plan(self)

    def onus_on(self, port: int) -> list[OnuPlan]:
        return [onu for onu in self.plan.onus if onu.drop.port == port and not onu.external]

    @property
    def ports(self) -> list[int]:
        """Those with an ONU that ponemu plays."""
        return sorted({onu.drop.port for onu in self.plan.onus if not onu.external})

    def part(self, port: int, serials: Sequence[str], seed: int) -> Plan:
        """One port, which becomes port 0, with some of its ONUs and no scenario."""
        onus = [replace(onu, drop=replace(onu.drop, port=0)) for onu in self.onus_on(port) if onu.drop.name in serials]
        return Plan(seed, (self.plan.ports[port],), tuple(onus))


def load_subject(network: str | os.PathLike[str] | None = None, outside: bool = False) -> Subject:
    """Takes a file or the name of a shipped network. Raises `ConfigError`. With `outside`, all ONUs may be external."""
    path = DEFAULT_NETWORK if network is None else locate(network, "networks")
    load_network(path)  # for errors that name the file and the line
    text, profiles = _text_of(path), {}
    for entry, key in _profile_keys(parse(text, str(path)).data):
        found = locate(name := as_written(entry[key]), "profiles", path.parent)
        if found not in shipped("profiles").values():
            profiles[name] = _text_of(found)
    subject = Subject(text, tuple(profiles.items()))
    if not subject.ports and not outside:
        raise ConfigError(f"{path}: there is nothing to fuzz, since ponemu plays none of its ONUs")
    return subject


def _text_of(path: Path) -> str:
    return to_text(read_bytes(path), str(path))


def _profile_keys(data: Any) -> Iterator[tuple[dict[Any, Any], Any]]:
    if isinstance(data, dict):
        yield from [(data, key) for key, value in data.items() if fold(str(key)) == "profile" and value is not None]
    for inner in data.values() if isinstance(data, dict) else data if isinstance(data, list) else ():
        yield from _profile_keys(inner)


@lru_cache(maxsize=4)
def _plan(subject: Subject) -> Plan:
    """Reads no profile but the shipped ones and those that the subject carries."""
    data = parse(subject.text, "network").data
    if not isinstance(data, dict):
        raise ConfigError("network: must be a mapping of keys to values")
    with TemporaryDirectory() as folder:
        files = {name: Path(folder, f"profile-{index}.yaml") for index, (name, _) in enumerate(subject.profiles)}
        for name, text in subject.profiles:
            files[name].write_text(text, "utf-8", "replace")
        known = {fold(name): path for name, path in shipped("profiles").items()}
        for entry, key, name in [(entry, key, str(as_written(entry[key]))) for entry, key in _profile_keys(data)]:
            if (file := files.get(name) or known.get(fold(name))) is None:
                raise ConfigError(f"network: the profile {name!r} is neither shipped nor included")
            entry[key] = str(file)
        return load_network({key: value for key, value in data.items() if fold(str(key)) != "scenario"})
