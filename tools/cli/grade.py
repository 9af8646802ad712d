"""`ponemu grade`: marks students' files against an exercise."""

import codecs
import json
from pathlib import Path
from typing import Annotated

import typer

from ...lab.course.exercise import read_exercise
from ...lab.course.grading import Grader
from ...lab.course.isolation import DEFAULT_TIMEOUT_S
from ...lab.output_files import STANDARD_OUTPUT, OutputFiles
from ...protocol.errors import ConfigError
from ...protocol.sim.clock import to_seconds
from .course_options import ExerciseName, checked_student
from .grade_report import as_csv, as_json, as_table
from .options import Secret, Student, duration
from .outputs import save


def command(
    exercise: ExerciseName,
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="What the students handed in.")],
    wants_json: Annotated[bool, typer.Option("--json", help="Write JSON, with every mark.")] = False,
    wants_csv: Annotated[bool, typer.Option("--csv", help="Write CSV, with a row for each file.")] = False,
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write to this file.")] = None,
    student: Student = None,
    secret: Secret = "",
    timeout: Annotated[
        str, typer.Option(metavar="DURATION", help="Real time for the checks of one network.")
    ] = f"{DEFAULT_TIMEOUT_S:g}s",
) -> None:
    """Mark students' answers and networks. The exit status is 0, whatever the marks."""
    if wants_json and wants_csv:
        raise ConfigError("--json and --csv: choose one")
    timeout_s = to_seconds(duration(timeout, "--timeout"))
    if not 0 < timeout_s <= 86400:
        raise ConfigError("--timeout: must be above 0, and at most 1d")
    source = read_exercise(exercise)
    grader = Grader(source, secret, timeout_s)
    if not grader.has_points:
        raise ConfigError(f"{source.path}: has no answers and no checks to mark by; is it a handout?")
    student = checked_student(student)
    inputs = {source.path: "the exercise"} | dict.fromkeys(files, "a student's file")
    target = OutputFiles(inputs).claim(output or STANDARD_OUTPUT, "--output")

    grades = [grader.grade_file(path, student) for path in files]
    if wants_csv:  # without the mark, a spreadsheet may not take a file for UTF-8
        content = (codecs.BOM_UTF8 if target.is_regular else b"") + as_csv(grades).encode(errors="replace")
    else:
        text = json.dumps(as_json(grades), indent=2) if wants_json else as_table(grades)
        content = f"{text}\n".encode(errors="replace")
    save(target, content)
