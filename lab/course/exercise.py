"""Reads an exercise, and makes each student's variant of it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from ...protocol.errors import ConfigError
from ..config.document import Document, parse
from ..config.encoding import read_bytes, to_text
from ..config.kinds import has_lesson
from ..config.place import Place
from ..config.planner import plan_document
from ..config.scalars import key_in
from ..config.shipped import locate, shipped
from ..plan import Plan
from ..scenario.expectations import Expectation
from .drawing import Figure, as_placed, drawn_figure, figure_of
from .formulas import check_names
from .model import Instruction, Lesson
from .paths import replace_at, value_at


@contextmanager
def blaming(place: Place) -> Iterator[None]:
    """Make a `ConfigError` at this place of any error of the block."""
    try:
        with place.locating_errors():
            yield
    except ConfigError:
        raise
    except ValueError as error:
        raise place.error(str(error)) from None


@dataclass(frozen=True, slots=True)
class Variant:
    """An exercise with one student's figures in it."""

    lesson: Lesson
    student: str | None
    figures: Mapping[str, Figure]
    """Those of the lesson's `draw`."""
    plan: Plan
    """The network alone, so that nothing made from it gives an answer away."""
    place: Place
    """Of the lesson in its file."""


@dataclass(frozen=True, slots=True)
class Exercise:
    """The text of an exercise's file."""

    path: Path
    text: str

    def variant(self, student: str | None = None, secret: str = "") -> Variant:
        """Return a student's variant, or without one the file as it stands. Raise `ConfigError`."""
        document = parse(self.text, str(self.path), self.path.absolute().parent)
        place = Place(document, {}) / "exercise"
        lesson = _read_lesson(place)
        figures = {name: _draw(lesson, name, student, secret, place / "draw" / name) for name in lesson.draw}
        lesson = _read_lesson(place)  # a figure may have gone into the lesson too
        _check_lesson(lesson, place)
        try:
            plan = plan_document(_without_lesson(document), self.path.stem)
        except ConfigError as error:
            if student and figures:
                raise ConfigError(f"{error} (with the figures of {student})") from None
            raise
        _check_onus(lesson, plan, place)
        return Variant(lesson, student or lesson.student, figures, plan, place)


def read_exercise(name_or_path: str | Path) -> Exercise:
    """Read a file, or a shipped exercise by its name."""
    path = locate(name_or_path, "exercises")
    return Exercise(path, to_text(read_bytes(path), str(path)))


def shipped_titles() -> dict[str, str]:
    """Return the titles of the shipped exercises by name, in the order of the course."""
    lessons = {
        name: parse(path.read_text("utf-8"), name).data["exercise"] for name, path in shipped("exercises").items()
    }
    return {name: lessons[name]["title"] for name in sorted(lessons, key=lambda name: lessons[name]["order"])}


def _read_lesson(place: Place) -> Lesson:
    data = place.document.data
    if not has_lesson(data):
        raise ConfigError(f"{place.document.name}: is no exercise, since it has no key exercise with steps in it")
    with place.locating_errors():
        return Lesson.model_validate(value_at(data, "exercise"))


def _draw(lesson: Lesson, name: str, student: str | None, secret: str, place: Place) -> Figure:
    """Put one figure into the document, and return it."""
    draw = lesson.draw[name]
    data = place.document.data
    with blaming(place / "at"):
        own_figures = [figure_of(draw, value_at(data, path)) for path in draw.at]  # checks every place
        if student is None:
            return own_figures[0]
        figure = drawn_figure(draw, name, student, secret)
        for path in draw.at:
            replace_at(data, path, as_placed(draw, figure))
    return figure


def _without_lesson(document: Document) -> Document:
    lesson_key = key_in(document.data, "exercise")
    data = {key: value for key, value in document.data.items() if key != lesson_key}
    return replace(document, data=data, lines=document.lines | {id(data): document.lines[id(document.data)]})


def _check_lesson(lesson: Lesson, place: Place) -> None:
    """Refuse an unknown `$name`. What a student reads before answering may name only the drawn figures."""

    def check(text: str | None, its_place: Place, *more_names: str) -> None:
        with blaming(its_place):
            check_names(text or "", [*lesson.draw, *more_names])

    for name in lesson.measure.keys() & {*lesson.draw, "answer"}:
        raise (place / "measure" / name).error("this name is taken")
    check(lesson.aim, place / "aim")
    for index, step in enumerate(lesson.steps):
        step_place = place / "steps" / index
        if isinstance(step, Instruction):
            check(step.say, step_place / "say")
            continue
        check(step.ask, step_place / "ask")
        check(step.hint, step_place / "hint")
        check(step.because, step_place / "because", *lesson.measure, "answer")
        for number, choice in enumerate(step.choices or ()):
            check(choice, step_place / "choices" / number)
    for index, design_check in enumerate(lesson.design.checks if lesson.design else ()):
        check_place = place / "design" / "checks" / index
        check(design_check.says, check_place / "says")
        if design_check.expect is not None:
            with blaming(check_place / "expect"):
                Expectation.model_validate(design_check.expect)


def _check_onus(lesson: Lesson, plan: Plan, place: Place) -> None:
    serials = {onu.drop.name for onu in (*plan.onus, *(step.added for step in plan.scenario if step.added))}
    for index, step in enumerate(lesson.steps):
        if step.show and step.show.onu and step.show.onu not in serials:
            raise (place / "steps" / index / "show" / "onu").error(f"there is no ONU {step.show.onu}")
