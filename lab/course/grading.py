"""Marks submissions to one exercise."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

from ...protocol.errors import ConfigError
from ..config.scalars import shown
from .design import Verdict
from .exercise import Exercise, Variant
from .formulas import filled
from .isolation import DEFAULT_TIMEOUT_S, check_design_apart
from .key import RightAnswer, answer_key
from .model import student_id
from .submission import Submission, read_submission


class Mark(NamedTuple):
    """The points for one question or check."""

    item: str
    """Such as `question 2` or `check 1`."""
    about: str
    points: int
    out_of: int
    given: str = ""
    """The student's answer."""
    note: str = ""
    """Why points were lost."""


class Grade(NamedTuple):
    """The marks of one file."""

    file: str
    student: str | None
    marks: list[Mark]
    problem: str | None = None
    """What kept the file, its network or an answer from being marked."""

    @property
    def points(self) -> int:
        return sum(mark.points for mark in self.marks)

    @property
    def out_of(self) -> int:
        return sum(mark.out_of for mark in self.marks)


class Grader:
    """An exercise with the instructor's secret. A `ConfigError` from it is always about the exercise itself."""

    def __init__(self, exercise: Exercise, secret: str = "", timeout_s: float = DEFAULT_TIMEOUT_S) -> None:
        self._exercise = exercise
        self._secret = secret
        self._timeout_s = timeout_s
        self._as_it_stands = exercise.variant()
        self._variant_of = cache(lambda student: exercise.variant(student, secret))
        self._key_of = cache(lambda student: answer_key(self._variant_of(student)))

    @property
    def has_points(self) -> bool:
        lesson = self._as_it_stands.lesson
        return bool(lesson.design) or any(question.answer is not None for question in lesson.questions.values())

    def variant(self, student: str | None) -> Variant:
        return self._variant_of(student)

    def key(self, student: str | None) -> dict[int, RightAnswer]:
        return self._key_of(student if self._as_it_stands.lesson.draw else None)

    def grade_file(self, path: Path, student: str | None = None) -> Grade:
        """Mark a file as `student`'s, or else as that of the student whom it names."""
        try:
            submission = read_submission(path)
            student = student or submission.student or self._student_by_name(path)
        except ConfigError as error:
            nothing = [*self._question_marks(student, Submission(path.name)), *self.design_marks(student, Verdict(""))]
            return Grade(str(path), student, nothing, str(error))
        verdict = self.check_design(student, submission) if self._as_it_stands.lesson.design else Verdict(None)
        marks = [*self._question_marks(student, submission), *self.design_marks(student, verdict)]
        problems = filter(None, [verdict.problem, self._stray_answer(submission)])
        return Grade(str(path), student, marks, "; ".join(problems) or None)

    def _stray_answer(self, submission: Submission) -> str | None:
        """Tell of an answer that belongs to no question, since it would be lost unseen."""
        numbers = set(map(str, self._as_it_stands.lesson.questions))
        stray = next((number for number in submission.answers if number not in numbers), None)
        return None if stray is None else f"{submission.name}: there is no question {shown(stray)}"

    def _student_by_name(self, path: Path) -> str | None:
        """With a secret, everybody has a variant: leaving out the ID must not give the figures that all can read."""
        try:
            return student_id(path.stem) if self._secret else None
        except ValueError as error:
            raise ConfigError(f"names no student, and its file name will not do: {error}") from None

    def _question_marks(self, student: str | None, submission: Submission) -> Iterator[Mark]:
        variant = self.variant(student)
        for number, question in variant.lesson.questions.items():
            given = submission.answers.get(str(number), "")
            mark = Mark(f"question {number}", filled(question.ask, variant.figures), 0, question.points, given)
            if question.answer is None:
                yield mark._replace(out_of=0, note="not marked")
            elif not given.strip():
                yield mark._replace(note="no answer")
            elif self.key(student)[number].accepts(given):
                yield mark._replace(points=question.points)
            else:
                yield mark._replace(note="wrong")

    def check_design(self, student: str | None, submission: Submission) -> Verdict:
        """Put the checks to a submission's network, in a process of its own."""
        return check_design_apart(
            self._exercise, student, self._secret, submission.text, submission.name, self._timeout_s
        )

    def design_marks(self, student: str | None, verdict: Verdict) -> list[Mark]:
        """Return a mark for each check. None earns anything while a required one fails."""
        variant = self.variant(student)
        checks = variant.lesson.design.checks if variant.lesson.design else []
        failures = verdict.failures or ["not checked"] * len(checks)
        outcomes = list(enumerate(zip(checks, failures, strict=True), 1))
        unmet = next((number for number, (check, failure) in outcomes if check.required and failure), None)
        marks = []
        for number, (check, failure) in outcomes:
            note = failure or (f"holds, but counts only with check {unmet}" if unmet and check.points else "")
            says = filled(check.says, variant.figures)
            marks.append(Mark(f"check {number}", says, 0 if note else check.points, check.points, note=note))
        return marks
