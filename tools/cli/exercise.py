"""`ponemu exercise`: an instructor's papers for an exercise."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated
from urllib.parse import quote

import typer

from ...lab.course import papers
from ...lab.course.exercise import read_exercise
from ...lab.course.grading import Grader
from ...lab.output_files import STANDARD_OUTPUT, OutputFiles
from ...protocol.errors import ConfigError
from .course_options import ExerciseName, Students, checked_student, read_students
from .options import Secret, Student
from .outputs import save_and_name

app = typer.Typer(help="Write an exercise's handouts and answer keys.", no_args_is_help=True, rich_markup_mode=None)

_Output = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="PATH", help="Write to this file; with --students, a folder.")
]


@app.command()
def handout(
    exercise: ExerciseName,
    student: Student = None,
    students: Students = None,
    secret: Secret = "",
    output: _Output = None,
) -> None:
    """Write the exercise with a student's figures and without the answers, for `ponemu serve` at home."""
    _write(lambda grader, one: papers.handout(grader.variant(one)), exercise, student, students, secret, output)


@app.command()
def key(
    exercise: ExerciseName,
    student: Student = None,
    students: Students = None,
    secret: Secret = "",
    output: _Output = None,
) -> None:
    """Write a student's right answers, with their explanations, as a file that earns every point."""

    def text_for(grader: Grader, one: str | None) -> str:
        return papers.key_text(grader.variant(one), grader.key(one))

    _write(text_for, exercise, student, students, secret, output)


def _write(
    text_for: Callable[[Grader, str | None], str],
    exercise: str,
    student: str | None,
    students: Path | None,
    secret: str,
    output: Path | None,
) -> None:
    """Write one paper, or one for each student. Nothing is written unless all of them can be made."""
    if students and (student is not None or output in (None, STANDARD_OUTPUT)):
        raise ConfigError("--students needs --output FOLDER, and no --student")
    source = read_exercise(exercise)
    grader = Grader(source, secret)
    if students and output:
        texts = {output / f"{_file_name(one)}.yaml": text_for(grader, one) for one in read_students(students)}
        output.mkdir(parents=True, exist_ok=True)
    else:
        texts = {output or STANDARD_OUTPUT: text_for(grader, checked_student(student))}
    files = OutputFiles({source.path: "the exercise"} | ({students: "--students"} if students else {}))
    claimed = [(files.claim(path, "--output", "network"), text) for path, text in texts.items()]
    for file, text in claimed:
        save_and_name(file, text.encode())


def _file_name(student: str) -> str:
    """Escape what could make an ID a path, a hidden file or an option."""
    name = "".join(one if one.isalnum() or one in "._-@" else quote(one, safe="") for one in student)
    return f"%{ord(name[0]):02X}{name[1:]}" if name[0] in ".-" else name
