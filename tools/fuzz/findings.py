"""A finding, and its file."""

import json
import os
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from hashlib import blake2b
from typing import Annotated, Literal

from pydantic import Field, TypeAdapter

from ...lab.actions.base import parse_action
from ...lab.config.network_model import MAX_SEED
from ...lab.config.reading import read_document, validate
from ...lab.config.values import Model, Serial
from ...lab.plan import Plan
from ...lab.transport.capture import Capture
from ...protocol.errors import ActionError, ConfigError
from ...protocol.sim.events import Event
from .internal.harness import FRAMES_PER_S, Rig
from .internal.oracles import Breach, Oracle
from .steps import Act, Alter, Recover, Send, Step, Wait
from .target import Subject

Steps = tuple[Step, ...]
Interface = Literal["omci-udp", "openolt", "link"]

VERSION = 1
MAX_ONUS = 4
_CHANGE_THE_ONUS = ("add_onu", "remove_onu", "duplicate_serial")
_MAX_STEPS = 100_000
_SHRINK_BUDGET = 150_000
"""In steps of the engine, so that the outcome does not depend on the machine."""
_HANG_COST = 15_000


@dataclass(frozen=True, slots=True)
class Finding:
    breach: Breach
    subject: Subject
    port: int
    onus: tuple[str, ...]
    seed: int
    steps: Steps
    interface: Interface | None = None
    """Where outside software was attached, if that is what was fuzzed."""

    @property
    def plan(self) -> Plan:
        return self.subject.part(self.port, self.onus, self.seed)

    @property
    def standard(self) -> str:
        return self.subject.plan.ports[self.port].olt.standard.value

    @property
    def name(self) -> str:
        """Duplicates share it."""
        oracle, signature, *_ = self.breach
        digest = blake2b(signature.encode("utf-8", "replace"), digest_size=4)
        return f"{oracle}-{digest.hexdigest()}"

    def is_shown_by(self, breach: Breach | None) -> bool:
        return breach is not None and breach[:2] == self.breach[:2]

    @property
    def cases(self) -> int:
        return sum(isinstance(step, Send | Alter) for step in self.steps)

    def replay(self, capture: Capture | None = None, listener: Callable[[Event], object] = id) -> Breach | None:
        with Rig(self.plan, capture) as rig:
            rig.subscribe(listener)
            return rig.play_all(self.steps)

    def to_json(self) -> str:
        """With a line for each step."""
        head = {"version": VERSION, **self.breach._asdict(), "seed": self.seed, "port": self.port, "onus": self.onus}
        head |= {"interface": self.interface} if self.interface else {}
        head |= {"network": self.subject.text, "profiles": dict(self.subject.profiles)}
        lines = [f"  {json.dumps(key)}: {json.dumps(value, ensure_ascii=False)}" for key, value in head.items()]
        dumped = TypeAdapter(tuple[Step, ...]).dump_python(self.steps, mode="json", exclude_defaults=True)
        steps = [
            f"    {json.dumps({'step': step.step} | fields)}" for step, fields in zip(self.steps, dumped, strict=True)
        ]
        return "{\n" + ",\n".join(lines) + ',\n  "steps": [\n' + ",\n".join(steps) + "\n  ]\n}\n"


class _File(Model):
    version: Literal[1]
    oracle: Oracle
    signature: str
    text: str = ""
    trace: str = ""
    seed: int = Field(ge=0, le=MAX_SEED)
    port: int = Field(ge=0)
    onus: tuple[Serial, ...] = Field(min_length=1, max_length=MAX_ONUS)
    interface: Interface | None = None
    network: str
    profiles: dict[str, str] = Field(default_factory=dict)
    steps: Annotated[tuple[Step, ...], Field(max_length=_MAX_STEPS)]


def read_finding(path: str | os.PathLike[str]) -> Finding:
    """Raises `ConfigError`."""
    document = read_document(path)
    version = document.data.get("version") if isinstance(document.data, dict) else None
    if isinstance(version, int) and version > VERSION:
        raise document.error(["version"], f"it was written by a newer ponemu; this one reads version {VERSION}")
    file = validate(document, _File)
    for index, step in enumerate(file.steps):
        if isinstance(step, Send | Alter | Wait) and step.onu not in (None, *file.onus):
            raise document.error(["steps", index, "onu"], f"{step.onu} is not among the finding's onus")
        try:
            if isinstance(step, Act) and parse_action(step.action).do in _CHANGE_THE_ONUS:
                raise ActionError("a finding cannot change the set of ONUs")
        except ActionError as error:
            raise document.error(["steps", index, "action"], str(error)) from None
    subject = Subject(file.network, tuple(file.profiles.items()))
    breach = Breach(file.oracle, file.signature, file.text, file.trace)
    try:
        on_port = [onu for onu in subject.plan.onus if onu.drop.port == file.port]
    except ConfigError as error:
        raise document.error(["network"], re.sub("^network: ", "", str(error))) from None
    for serial in file.onus:
        if not any(onu.drop.name == serial and (file.interface or not onu.external) for onu in on_port):
            raise document.error(["onus"], f"the network has no ONU {serial} on port {file.port}")
    return Finding(breach, subject, file.port, file.onus, file.seed, file.steps, file.interface)


def shrink_steps(steps: Steps, shows: Callable[[Steps], bool], keep_last: bool = True) -> Steps:
    """Takes away runs of steps, ever shorter ones, for as long as `shows` holds for the rest."""
    size = 1 + keep_last
    while size < len(steps) and not shows(steps[-size:]):
        size *= 4
    steps = steps[-size:]
    size = (len(steps) + 1) // 2
    while size:
        at, before = 0, len(steps)
        while at < len(steps) - keep_last:
            rest = steps[:at] + steps[min(at + size, len(steps) - keep_last) :]
            steps, at = (rest, at) if shows(rest) else (steps, at + size)
        size = min(size // 2, len(steps) // 2) or int(len(steps) < before or size > 1)
    return steps


def shrink(finding: Finding) -> Finding:
    """Takes away steps, and then ONUs, for as long as the same oracle finds the same thing."""
    spent = 0

    def shows(**changes: tuple[object, ...]) -> bool:
        nonlocal finding, spent
        trial = replace(finding, **changes)
        rig = Rig(trial.plan)
        breach = rig.play_all(trial.steps)
        spent += rig.engine_steps + _HANG_COST * bool(breach and breach[:2] == ("hang", "loop"))
        if breach is None or not finding.is_shown_by(breach):
            return False
        finding = replace(trial, breach=breach, steps=trial.steps[: len(rig.script)])
        return True

    # With fewer steps before it, the fault may show only at the next supervision or discovery.
    grace = () if finding.steps[-1:] == (Recover(),) else (Wait(2 * FRAMES_PER_S),)
    shrink_steps(finding.steps + grace, lambda steps: spent <= _SHRINK_BUDGET and shows(steps=steps))
    for serial in finding.onus:
        named = any(getattr(step, "onu", None) == serial for step in finding.steps)
        if len(finding.onus) > 1 and not named:
            shows(onus=tuple(other for other in finding.onus if other != serial))
    return finding
