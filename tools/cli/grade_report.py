"""Grades as a table, JSON or CSV. Whatever a student wrote stays text in each."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence

from ...lab.course.drawing import same_student
from ...lab.course.grading import Grade, Mark
from ...protocol.json_types import JsonObject
from ..columns import cell, layout

# A spreadsheet that expects semicolons or tabs begins a new cell at each, whatever the quotes say.
_FORMULA = re.compile(r"""(?:^|(?<=[;\t]))(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])""")
_LINE_BREAKS = re.compile(r"[\x00-\x08\x0a-\x1f\x7f-\x9f\u2028\u2029]+")


def _problems(grades: Sequence[Grade]) -> Iterator[str | None]:
    """Yield each file's problem. A copied file earns the marks of the student whom it names, so repeats are told."""
    files_of = Counter(same_student(grade.student) for grade in grades if grade.student)
    for grade in grades:
        is_repeated = grade.student and files_of[same_student(grade.student)] > 1
        repeat = "another file names this student too" if is_repeated else None
        yield "; ".join(filter(None, [grade.problem, repeat])) or None


def as_json(grades: Sequence[Grade]) -> list[JsonObject]:
    return [
        {
            "file": grade.file,
            "student": grade.student,
            "points": grade.points,
            "out_of": grade.out_of,
            "problem": problem,
            "marks": [mark._asdict() for mark in grade.marks],
        }
        for grade, problem in zip(grades, _problems(grades), strict=True)
    ]


def as_table(grades: Sequence[Grade]) -> str:
    """Return a row for each file. A single file also gets a row for each mark."""
    table = layout(
        {
            "<File": [cell(grade.file) for grade in grades],
            "<Student?": [cell(grade.student) for grade in grades],
            ">Points": [f"{grade.points} of {grade.out_of}" for grade in grades],
            "<Lost?": [cell(_lost(grade) or None) for grade in grades],
            "<Problem?": [cell(problem and problem.partition("\n")[0]) for problem in _problems(grades)],
        }
    )
    if len(grades) > 1:
        return table
    marks = grades[0].marks
    details = layout(
        {
            "<Item": [mark.item for mark in marks],
            ">Points": [f"{mark.points} of {mark.out_of}" for mark in marks],
            "<Answer?": [cell(mark.given[:40] or None) for mark in marks],
            "<Note?": [cell(mark.note or None) for mark in marks],
        }
    )
    return f"{table}\n\n{details}"


def _lost(grade: Grade) -> str:
    """Name the items that lost points, as `q2 c1`."""
    lost = [mark.item.split() for mark in grade.marks if mark.points < mark.out_of]
    return " ".join(kind[0] + number for kind, number in lost) if grade.points else "all"


def as_csv(grades: Sequence[Grade]) -> str:
    """Return a row for each file, with a column for each item."""
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(["file", "student", "points", "out_of", *(mark.item for mark in grades[0].marks), "problem"])
    for grade, problem in zip(grades, _problems(grades), strict=True):
        items = map(_item_cell, grade.marks)
        row = [grade.file, grade.student or "", grade.points, grade.out_of, *items, problem or ""]
        writer.writerow([_as_text(value) if isinstance(value, str) else value for value in row])
    return text.getvalue()


def _item_cell(mark: Mark) -> int | str:
    """Return an item's points. One that has none to give shows the answer, or why the check failed."""
    if mark.out_of:
        return mark.points
    return mark.given if mark.item.startswith("question") else mark.note


def _as_text(value: str) -> str:
    """Put an apostrophe where a spreadsheet would see a formula."""
    return _FORMULA.sub("'", _LINE_BREAKS.sub(" ", value))
