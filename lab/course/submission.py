"""What a student hands in. Nothing in it is trusted, and only the answers and the network are read."""

import stat
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from ...protocol.errors import ConfigError
from ..config.document import Document, parse
from ..config.encoding import read_bytes, to_text
from ..config.scalars import as_written, key_in
from .model import student_id

MAX_SUBMISSION_BYTES = 2**18
MAX_ANSWER_CHARACTERS = 4000


@dataclass(frozen=True, slots=True)
class Submission:
    """A student's file."""

    name: str
    text: str = ""
    student: str | None = None
    answers: Mapping[str, str] = field(default_factory=dict)
    """By the question's number, both as they were written."""


def read_submission(path: Path) -> Submission:
    """Read a file, or raise `ConfigError`. A link could name another's file, and a pipe could never end."""
    try:
        status = path.lstat()
    except (OSError, ValueError) as error:
        raise ConfigError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}") from None
    if not stat.S_ISREG(status.st_mode):
        raise ConfigError(f"{path}: is a link, a folder or a device; a submission must be a plain file")
    if status.st_size > MAX_SUBMISSION_BYTES:
        raise ConfigError(f"{path}: larger than the limit of {MAX_SUBMISSION_BYTES // 2**10} KiB")
    text = to_text(read_bytes(path), path.name)
    document = parse(text, path.name)
    if key_in(_mapping_at(document), "answers") in document.data:
        raise document.error(("answers",), "must stand under the key exercise")
    section = _mapping_at(document, "exercise")
    answers = _mapping_at(document, "exercise", "answers")
    return Submission(
        path.name,
        text,
        _student(section.get(key_in(section, "student")), document),
        {str(number): _answer_text(answer) for number, answer in answers.items()},
    )


def _mapping_at(document: Document, *path: str) -> Mapping[object, object]:
    found = document.data
    for depth in range(len(path) + 1):
        if not isinstance(found, Mapping):
            raise document.error(path[:depth], "must be a mapping of keys to values")
        if depth < len(path):
            found = found.get(key_in(found, path[depth])) or {}
    return found


def _student(written: object, document: Document) -> str | None:
    if written is None:
        return None
    text = as_written(written)
    try:
        return student_id(text if isinstance(text, str) else "")
    except ValueError as error:
        raise document.error(("exercise", "student"), str(error)) from None


def _answer_text(answer: object) -> str:
    """A list of guesses is no answer."""
    text = as_written(answer)
    return text[:MAX_ANSWER_CHARACTERS] if isinstance(text, str) else ""
