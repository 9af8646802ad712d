"""The routes of the page's exercise panel: the menu, the steps, and what is said to an answer."""

import asyncio
from functools import cache
from typing import Annotated, Literal

from fastapi import APIRouter
from pydantic import Field

from ....lab.config.document import parse
from ....lab.config.encoding import to_text
from ....lab.config.shipped import shipped
from ....lab.config.values import choose
from ....lab.course.exercise import Variant, shipped_titles
from ....lab.course.formulas import filled
from ....lab.course.glossary import meanings
from ....lab.course.grading import Grader
from ....lab.course.model import MAX_STEPS, Instruction, Question
from ....lab.course.papers import submission_text
from ....lab.course.submission import MAX_ANSWER_CHARACTERS, Submission
from ....protocol.errors import ActionError, ConfigError, NotFoundError
from ....protocol.json_types import JsonObject
from ..context import Settings
from .design import Draft, NetworkText
from .stage import Stage

_Answer = Annotated[str, Field(max_length=MAX_ANSWER_CHARACTERS)]
_titles = cache(shipped_titles)


class Opening(Settings):
    """What to open: a shipped exercise, the file that was served at first, or the present file again."""

    what: Literal["exercise", "first", "file"]
    name: str = ""


class Attempt(Settings):
    """An answer to one question."""

    number: int
    answer: _Answer


class Work(Settings):
    """All that a student has done."""

    answers: dict[int, _Answer] = Field({}, max_length=MAX_STEPS)
    text: NetworkText | None = None


def add_routes(router: APIRouter, stage: Stage) -> None:
    desk = stage.desk
    student = desk.assignment.student
    checking = asyncio.Lock()

    def grader() -> Grader:
        if desk.opened.grader is None:
            raise ActionError("no exercise is open")
        return desk.opened.grader

    def marking_grader() -> Grader:
        if not desk.assignment.feedback:
            raise ActionError("this lab does not say whether an answer is right")
        return grader()

    @router.get("/glossary")
    async def glossary() -> dict[str, str]:
        """What each acronym, state and alarm means."""
        return meanings()

    @router.get("/course")
    async def course() -> JsonObject:
        """The menu, and the exercise that is open, without its answers. It holds while `run` does."""
        opened = desk.opened
        return {
            "menu": [] if desk.obstacle else [{"name": name, "title": title} for name, title in _titles().items()],
            "first": desk.first.plan.name,
            "obstacle": desk.obstacle,
            "is_edited": opened.is_edited,
            "lesson": opened.grader and _lesson(opened.grader.variant(student), desk.assignment.feedback),
            "hiding": stage.hides_diagnoses,
        }

    @router.post("/open")
    async def open_network(opening: Opening) -> None:
        """Start another network, from time zero and paused."""
        if opening.what == "exercise":
            try:
                path = shipped("exercises")[choose(opening.name, _titles())]
            except ValueError as error:
                raise NotFoundError(str(error)) from None
            await stage.run(desk.read(path))
        elif opening.what == "first":
            await stage.run(desk.first)
        else:
            await stage.run(desk.read_again())

    @router.post("/reveal")
    async def reveal() -> None:
        """Show the diagnoses that the exercise hides."""
        stage.reveal()

    @router.post("/answer")
    async def answer(attempt: Attempt) -> JsonObject:
        """Say whether an answer is right, with the explanation if it is and the hint if not."""
        marker = marking_grader()
        async with checking:
            right = (await asyncio.to_thread(marker.key, student)).get(attempt.number)
        if right is None:
            raise NotFoundError(f"there is no question {attempt.number} with an answer")
        if right.accepts(attempt.answer):
            return {"right": True, "text": right.because}
        return {"right": False, "text": filled(right.question.hint or "", marker.variant(student).figures)}

    @router.post("/marks")
    async def marks(draft: Draft) -> JsonObject:
        """Put the design task's checks to a network."""
        marker = marking_grader()
        if not marker.variant(student).lesson.design:
            raise ActionError("this exercise has no design task")
        async with checking:
            verdict = await asyncio.to_thread(marker.check_design, student, Submission("your network", draft.text))
        return {"problem": verdict.problem, "marks": [mark._asdict() for mark in marker.design_marks(student, verdict)]}

    @router.post("/submission")
    async def submission(work: Work) -> JsonObject:
        """Return the file to hand in."""
        variant = grader().variant(student)
        network = None
        if variant.lesson.design and work.text is not None:
            try:
                network = parse(to_text(work.text, "your network"), "your network").data
            except ConfigError as error:
                raise ConfigError(f"{error}; mend that in Design first") from None
        return {"text": submission_text(variant.student, work.answers, network)}


def _lesson(variant: Variant, gives_feedback: bool) -> JsonObject:
    lesson = variant.lesson
    numbers = {id(question): number for number, question in lesson.questions.items()}

    def step_of(step: Instruction | Question) -> JsonObject:
        show = step.show and step.show.model_dump()
        if isinstance(step, Instruction):
            return {"say": filled(step.say, variant.figures), "show": show}
        return {
            "ask": filled(step.ask, variant.figures),
            "show": show,
            "number": numbers[id(step)],
            "choices": step.choices and [filled(choice, variant.figures) for choice in step.choices],
            "open": step.open,
            "unit": step.unit,
            "points": 0 if step.open else step.points,
            "can_check": gives_feedback and step.answer is not None,
        }

    design = lesson.design and {
        "checks": [{"says": filled(one.says, variant.figures), "points": one.points} for one in lesson.design.checks],
        "may_use": lesson.design.may_use,
        "can_check": gives_feedback,
    }
    return {
        "title": lesson.title,
        "aim": filled(lesson.aim, variant.figures),
        "student": variant.student,
        "steps": [step_of(step) for step in lesson.steps],
        "design": design,
    }
