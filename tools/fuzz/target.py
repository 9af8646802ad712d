"""The network under test, in a form that a finding can carry to another machine."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from ...lab.config import load_network
from ...lab.config.document import parse
from ...lab.config.encoding import read_bytes, to_text
from ...lab.config.scalars import as_written, fold
from ...lab.config.shipped import locate, shipped
from ...lab.onu_plan import OnuPlan
from ...lab.plan import Plan
from ...protocol.errors import ConfigError
from ...protocol.standards import Standard

DEFAULT_NETWORK = Path(__file__).resolve().parents[2] / "configs" / "fuzz.yaml"


@dataclass(frozen=True, slots=True)
class Target:
    """A network file with the profiles that it needs."""

    text: str
    """The text of the network file."""
    profiles: tuple[tuple[str, str], ...] = ()
    """Name and text of each of the user's own ONU profiles that it names."""

    @property
    def plan(self) -> Plan:
        return _plan(self)

    def onus_on(self, port: int) -> list[OnuPlan]:
        return [onu for onu in self.plan.onus if onu.drop.port == port and not onu.external]

    @property
    def ports(self) -> list[int]:
        """The ports that have an ONU which ponemu plays."""
        return sorted({onu.drop.port for onu in self.plan.onus if not onu.external})

    @property
    def standards(self) -> list[Standard]:
        """Those of its `ports`."""
        return list(dict.fromkeys(self.plan.ports[port].olt.standard for port in self.ports))

    def draw_onus(self, rng: Random, port: int, at_most: int) -> tuple[str, ...]:
        """Return the serial numbers of a port's ONUs, or of a sample if there are too many."""
        serials = [onu.drop.name for onu in self.onus_on(port)]
        return tuple(serials if len(serials) <= at_most else rng.sample(serials, at_most))

    def part(self, port: int, serials: Sequence[str], seed: int) -> Plan:
        """Plan one port, which becomes port 0, with some of its ONUs and no scenario."""
        onus = [replace(onu, drop=replace(onu.drop, port=0)) for onu in self.onus_on(port) if onu.drop.name in serials]
        return Plan(seed, (self.plan.ports[port],), tuple(onus), warnings=self.plan.warnings)


def load_target(network: str | os.PathLike[str] | None = None, external: bool = False) -> Target:
    """Load a file or a shipped network. Raises `ConfigError`. With `external`, all ONUs may be external."""
    path = DEFAULT_NETWORK if network is None else locate(network, "networks")
    load_network(path)  # for errors that name the file and the line
    text = _text_of(path)
    profiles = {}
    for entry, key in _profile_keys(parse(text, str(path)).data):
        name = str(as_written(entry[key]))
        found = locate(name, "profiles", path.parent)
        if found not in shipped("profiles").values():
            profiles[name] = _text_of(found)
    target = Target(text, tuple(profiles.items()))
    if not target.ports and not external:
        raise ConfigError(f"{path}: there is nothing to fuzz, since ponemu plays none of its ONUs")
    return target


def _text_of(path: Path) -> str:
    return to_text(read_bytes(path), str(path))


def _profile_keys(data: object) -> Iterator[tuple[dict[object, object], object]]:
    """Yield each mapping that names a profile, with the key under which it does."""
    if isinstance(data, dict):
        yield from [(data, key) for key, value in data.items() if fold(str(key)) == "profile" and value is not None]
        data = list(data.values())
    if isinstance(data, list):
        for inner in data:
            yield from _profile_keys(inner)


@lru_cache(maxsize=4)
def _plan(target: Target) -> Plan:
    """Plan a target's network. No profile is read but the shipped ones and those that the target carries."""
    data = parse(target.text, "network").data
    if not isinstance(data, dict):
        raise ConfigError("network: must be a mapping of keys to values")
    with TemporaryDirectory() as folder:
        files = {name: Path(folder, f"profile-{index}.yaml") for index, (name, _) in enumerate(target.profiles)}
        for name, text in target.profiles:
            files[name].write_text(text, "utf-8", "replace")
        known = {fold(name): path for name, path in shipped("profiles").items()}
        # A YAML alias makes one mapping appear twice, so all the names are read before any is replaced.
        named = [(entry, key, str(as_written(entry[key]))) for entry, key in _profile_keys(data)]
        for entry, key, name in named:
            file = files.get(name) or known.get(fold(name))
            if file is None:
                raise ConfigError(f"network: the profile {name!r} is neither shipped nor included")
            entry[key] = str(file)
        return load_network({key: value for key, value in data.items() if fold(str(key)) != "scenario"})
