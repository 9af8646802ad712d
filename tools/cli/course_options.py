"""What the course's commands have in common."""

from pathlib import Path
from typing import Annotated

import typer

from ...lab.config.encoding import read_bytes, to_text
from ...lab.course.drawing import same_student
from ...lab.course.model import student_id
from ...protocol.errors import ConfigError

MAX_STUDENTS = 1000

ExerciseName = Annotated[str, typer.Argument(metavar="EXERCISE", help="Its file, or the name of a shipped one.")]
Students = Annotated[Path | None, typer.Option(metavar="FILE", help="The students' IDs, one on each line.")]


def checked_student(student: str | None) -> str | None:
    try:
        return None if student is None else student_id(student)
    except ValueError as error:
        raise ConfigError(f"--student: {error}") from None


def read_students(path: Path) -> list[str]:
    """Read IDs, one on each line. Empty lines and those that begin with # are skipped."""
    lines: dict[str, int] = {}
    students = []
    for number, line in enumerate(to_text(read_bytes(path), str(path)).split("\n"), 1):
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        try:
            student = student_id(line)
        except ValueError as error:
            raise ConfigError(f"{path}, line {number}: {error}") from None
        first = lines.setdefault(same_student(student), number)
        if first != number:
            raise ConfigError(f"{path}, line {number}: {student} is repeated; it is first given on line {first}")
        students.append(student)
    if not 1 <= len(students) <= MAX_STUDENTS:
        raise ConfigError(f"{path}: must have from 1 to {MAX_STUDENTS:,} student IDs, not {len(students):,}")
    return students
