"""A finding, and its file."""

import json
import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from hashlib import blake2b
from typing import Annotated, Literal, TypeVar

from pydantic import Field, TypeAdapter

from ...lab.actions.base import parse_action
from ...lab.config.document import Document
from ...lab.config.network_model import MAX_SEED
from ...lab.config.reading import read_document, validate
from ...lab.config.values import FileModel, Serial
from ...lab.formats import FORMAT_VERSION
from ...lab.plan import Plan
from ...protocol.errors import ActionError, ConfigError
from .steps import Act, Alter, Send, Step, Wait, count_cases
from .target import Target
from .violations import Oracle, Violation

_Step = TypeVar("_Step")
Steps = tuple[Step, ...]
Interface = Literal["omci-udp", "vomci", "openolt", "link"]
Kind = Literal["messages", "actions"]
"""What a case is: a forged or altered message, or an action."""

MAX_ONUS: dict[Kind, int] = {"messages": 4, "actions": 8}
_FOREIGN_STEPS: dict[Kind, tuple[str, ...]] = {"messages": ("compare",), "actions": ("send", "alter", "mute")}
_CHANGE_THE_ONUS = ("add_onu", "remove_onu", "duplicate_serial")
_MAX_STEPS = 100_000


@dataclass(frozen=True, slots=True)
class Finding:
    """A violation, with all that is needed to reproduce it."""

    violation: Violation
    target: Target
    port: int
    onus: tuple[str, ...]
    seed: int
    steps: Steps
    interface: Interface | None = None
    """Where external software was attached, if that is what was fuzzed."""
    kind: Kind = "messages"

    @property
    def plan(self) -> Plan:
        return self.target.part(self.port, self.onus, self.seed)

    @property
    def standard(self) -> str:
        return self.target.plan.ports[self.port].olt.standard.value

    @property
    def name(self) -> str:
        """The name of its files. Findings with one cause share it."""
        digest = blake2b(self.violation.signature.encode("utf-8", "replace"), digest_size=4)
        return f"{self.violation.oracle}-{digest.hexdigest()}"

    def is_shown_by(self, violation: Violation | None) -> bool:
        return violation is not None and violation.has_cause_of(self.violation)

    @property
    def cases(self) -> int:
        if self.kind == "actions":
            return sum(isinstance(step, Act) for step in self.steps)
        return count_cases(self.steps)

    def to_json(self) -> str:
        """Return the text of its file, with a line for each step."""
        head = {
            "version": FORMAT_VERSION,
            **self.violation._asdict(),
            "seed": self.seed,
            "port": self.port,
            "onus": self.onus,
        }
        if self.interface:
            head["interface"] = self.interface
        if self.kind != "messages":
            head["kind"] = self.kind
        head |= {"network": self.target.text, "profiles": dict(self.target.profiles)}
        lines = [f"  {json.dumps(key)}: {json.dumps(value, ensure_ascii=False)}" for key, value in head.items()]
        dumped = TypeAdapter(tuple[Step, ...]).dump_python(
            self.steps, mode="json", exclude_defaults=True, by_alias=True
        )
        steps = [
            f"    {json.dumps({'step': step.step} | fields)}" for step, fields in zip(self.steps, dumped, strict=True)
        ]
        return "{\n" + ",\n".join(lines) + ',\n  "steps": [\n' + ",\n".join(steps) + "\n  ]\n}\n"


class _File(FileModel):
    """A finding's file."""

    version: Literal[1]
    oracle: Oracle
    signature: str
    text: str = ""
    trace: str = ""
    seed: int = Field(ge=0, le=MAX_SEED)
    port: int = Field(ge=0)
    onus: tuple[Serial, ...] = Field(min_length=1, max_length=max(MAX_ONUS.values()))
    kind: Kind = "messages"
    interface: Interface | None = None
    network: str
    profiles: dict[str, str] = Field(default_factory=dict)
    steps: Annotated[tuple[Step, ...], Field(max_length=_MAX_STEPS)]


def read_finding(path: str | os.PathLike[str]) -> Finding:
    """Read and check a finding's file. Raises `ConfigError`."""
    document = read_document(path)
    file = validate(document, _File)
    if len(file.onus) > MAX_ONUS[file.kind]:
        raise document.error(["onus"], f"a finding of {file.kind} has at most {MAX_ONUS[file.kind]} ONUs")
    if file.interface and file.kind == "actions":
        raise document.error(["interface"], "actions are played on ponemu itself, not on outside software")
    _check_steps(document, file)
    target = Target(file.network, tuple(file.profiles.items()))
    violation = Violation(file.oracle, file.signature, file.text, file.trace)
    try:
        on_port = [onu for onu in target.plan.onus if onu.drop.port == file.port]
    except ConfigError as error:
        raise document.error(["network"], re.sub("^network: ", "", str(error))) from None
    for serial in file.onus:
        if not any(onu.drop.name == serial and (file.interface or not onu.external) for onu in on_port):
            raise document.error(["onus"], f"the network has no ONU {serial} on port {file.port}")
    return Finding(violation, target, file.port, file.onus, file.seed, file.steps, file.interface, file.kind)


def _check_steps(document: Document, file: _File) -> None:
    has_fixed_onus = file.kind == "messages"
    for index, step in enumerate(file.steps):
        if step.step in _FOREIGN_STEPS[file.kind]:
            raise document.error(["steps", index, "step"], f"a finding of {file.kind} has no such step")
        if has_fixed_onus and isinstance(step, Send | Alter | Wait) and step.onu not in (None, *file.onus):
            raise document.error(["steps", index, "onu"], f"{step.onu} is not among the finding's onus")
        try:
            if isinstance(step, Act) and parse_action(step.action).do in _CHANGE_THE_ONUS and has_fixed_onus:
                raise ActionError("a finding of messages cannot change the set of ONUs")
        except ActionError as error:
            raise document.error(["steps", index, "action"], str(error)) from None


def shrink_steps(
    steps: tuple[_Step, ...], shows: Callable[[tuple[_Step, ...]], bool], keep_last: bool = True
) -> tuple[_Step, ...]:
    """Take away steps for as long as `shows` holds for the rest. This is a form of delta debugging.

    It first looks for a short tail that is enough, and then removes runs of steps, halving their length.
    """
    kept = 1 if keep_last else 0
    tail = 1 + kept
    while tail < len(steps) and not shows(steps[-tail:]):
        tail *= 4
    steps = steps[-tail:]
    size = (len(steps) + 1) // 2
    while size:
        length_before = len(steps)
        at = 0
        while at < len(steps) - kept:
            rest = steps[:at] + steps[min(at + size, len(steps) - kept) :]
            if shows(rest):
                steps = rest
            else:
                at += size
        if size == 1 and len(steps) == length_before:
            break
        size = max(1, min(size // 2, len(steps) // 2))
    return steps
