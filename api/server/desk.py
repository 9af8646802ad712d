"""What a served lab has open: a network's file or an exercise, which the page may exchange for another."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from stat import S_ISREG
from typing import TYPE_CHECKING, NamedTuple

from ...lab.arguments import as_in_a_file
from ...lab.config.document import Document, parse
from ...lab.config.encoding import read_bytes, to_text
from ...lab.config.kinds import has_lesson
from ...lab.config.onu_model import MAX_ONUS
from ...lab.config.planner import DEFAULT_NETWORK, load_network, plan_document
from ...lab.config.scalars import as_written, fold
from ...lab.config.shipped import locate, shipped
from ...lab.config.writing import yaml_text
from ...lab.plan import Plan
from ...lab.session import Network
from ...protocol.errors import ActionError, ConfigError

if TYPE_CHECKING:
    from ...lab.course.grading import Grader

MAX_EDITED_ONUS = 1024
"""Of a network that comes from the page, unless the one that was served at first is larger."""


class Assignment(NamedTuple):
    """Whose lab it is, for exercises."""

    student: str | None = None
    secret: str = ""
    feedback: bool = True
    """The page says whether an answer is right."""


@dataclass(frozen=True, slots=True)
class Opened:
    """A network that is ready to run, and where it came from."""

    plan: Plan
    text: str | None = None
    """The network as it was written. An exercise has none, since its file holds the answers."""
    path: Path | None = None
    file_version: tuple[int, int] | None = None
    grader: "Grader | None" = None
    """If it is an exercise."""
    is_edited: bool = False


class Desk:
    """Reads and plans networks for a server. Whoever runs one of them sets `opened`."""

    def __init__(
        self, network: Network, seed: int | None, service_plan: str | None, assignment: Assignment, obstacle: str | None
    ) -> None:
        """`seed` and `service_plan` replace each file's. `obstacle` says why the first network must stay, if so."""
        self.assignment = assignment
        self.obstacle = obstacle
        self._seed = seed
        self._service_plan = service_plan
        if isinstance(network, Plan):
            self.opened = Opened(network)
        elif isinstance(network, Mapping):
            self.opened = Opened(load_network(as_in_a_file(network), seed=seed, service_plan=service_plan))
        else:
            path = shipped("networks")[DEFAULT_NETWORK] if network is None else locate(network, "networks")
            self.opened = self.read(path)
        self.first = self.opened
        if assignment.student and not self.opened.grader:
            raise ConfigError(f"--student is for an exercise, and {self.opened.plan.name} is none")

    def read(self, path: Path) -> Opened:
        """Plan a file. Raise `ConfigError`."""
        version = _file_version(path)
        text = to_text(read_bytes(path), str(path))
        document = parse(text, str(path), path.absolute().parent)
        if not has_lesson(document.data):
            return Opened(self._plan(document, path.stem), text, path, version)
        from ...lab.course.exercise import Exercise
        from ...lab.course.grading import Grader

        grader = Grader(Exercise(path, text), self.assignment.secret)
        plan = grader.variant(self.assignment.student).plan
        if plan.source and (self._seed is not None or self._service_plan):
            plan = self._plan(replace(document, data=plan.source.data), path.stem)
        return Opened(plan, None, path, version, grader)

    def _plan(self, document: Document, name: str, max_onus: int = MAX_ONUS) -> Plan:
        return plan_document(document, name, self._seed, max_onus, self._service_plan)

    def read_again(self) -> Opened:
        """Plan the present file as it is now."""
        path = self.opened.path
        if path is None or _file_version(path) is None:
            raise ActionError("this network has no file that could be read again")
        opened = self.read(path)
        if path == self.first.path:
            self.first = opened
        return opened

    def edited(self, text: str) -> Opened:
        """Plan text from the page. It may name no file but those that the first network names."""
        opened = self.opened
        name = f"{opened.plan.name}.yaml"
        source = self.first.plan.source
        document = parse(to_text(text, name), name, source and source.folder)
        document = replace(document, may_name=_file_names(source.data) if source else ())
        plan = self._plan(document, opened.plan.name, max(MAX_EDITED_ONUS, len(self.first.plan.onus)))
        return replace(opened, plan=plan, text=text, is_edited=True)

    def text(self) -> str:
        """Return the present network as the page's editor shows it."""
        opened = self.opened
        if opened.text is not None:
            return opened.text
        if opened.plan.source is None:
            raise ActionError("this network was put together by a program, and has no text")
        data = opened.plan.source.data
        if opened.grader and opened.grader.variant(None).lesson.design:
            from ...lab.course.papers import students_part

            data = students_part(data)
        return yaml_text(data)

    def has_file_changed(self) -> bool:
        path = self.opened.path
        return path is not None and _file_version(path) not in (None, self.opened.file_version)


def _file_version(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return (status.st_mtime_ns, status.st_size) if S_ISREG(status.st_mode) else None


def _file_names(data: object, key: object = None) -> set[str]:
    if isinstance(data, Mapping):
        return {name for inner, value in data.items() for name in _file_names(value, inner)}
    if isinstance(data, list | tuple):
        return {name for item in data for name in _file_names(item)}
    return {str(as_written(data))} if fold(str(key)) in ("profile", fold("service_plan")) else set()
