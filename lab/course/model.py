"""What may stand under the `exercise` key of a network file."""

from string import ascii_lowercase
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from ...protocol.text import is_one_line
from ..actions.base import parse_action
from ..config.scalars import as_written, fold
from ..config.values import Duration, Model, Serial, key_error

MAX_STEPS = 200
MAX_ID_CHARACTERS = 100

View = Literal["messages", "states", "upstream", "power", "spectrum", "bandwidth", "mib", "events", "picture", "design"]
Text = Annotated[str, Field(min_length=1, max_length=4000)]
Formula = Annotated[str, Field(min_length=1, max_length=500), BeforeValidator(as_written)]
Points = Annotated[int, Field(ge=0, le=1000)]
Name = Annotated[str, Field(pattern="^[a-z][a-z0-9_]{0,39}$")]


def student_id(text: str) -> str:
    """Return an ID without the spaces around it, or raise `ValueError`."""
    text = text.strip()
    if not text or len(text) > MAX_ID_CHARACTERS or not is_one_line(text):
        raise ValueError(f"a student ID is one line of 1 to {MAX_ID_CHARACTERS} printable characters")
    return text


StudentId = Annotated[str, AfterValidator(student_id)]


def _as_list(value: object) -> object:
    return [value] if isinstance(value, str) else value


def _has_key(data: object, name: str) -> bool:
    return isinstance(data, dict) and any(fold(str(key)) == name for key in data)


class Draw(Model):
    """A figure that differs from student to student."""

    at: Annotated[list[str], BeforeValidator(_as_list), Field(min_length=1, max_length=50)]
    """The places in the file that get it, such as `ports[0].onus[1].distance_km`"""
    min: float | None = None
    max: float | None = None
    step: float = Field(1, gt=0)
    choices: Annotated[list[object], Field(min_length=1)] | None = None
    """Values to draw from, in place of a range"""
    unit: str = ""
    """Written behind the number, as a duration needs it"""

    @model_validator(mode="after")
    def _has_range_or_choices(self) -> Self:
        if self.choices is not None:
            if self.min is not None or self.max is not None:
                raise key_error("choices", "give either this, or min and max")
            if not all(isinstance(choice, str | int | float) for choice in self.choices):
                raise key_error("choices", "must be numbers or words")
        elif self.min is None or self.max is None:
            raise ValueError("needs min and max, or else choices")
        elif self.max < self.min:
            raise key_error("max", "must be at least min")
        return self


class Measure(Model):
    """A figure from a run: of an event, of an ONU's row, or of what an action returns."""

    take: str
    """A key, or a path such as `tconts[0].granted_mbps`. Of events, also `count`"""
    event: str | None = None
    onu: Serial | None = None
    port: int | None = Field(None, ge=0)
    fields: dict[str, object] = Field({}, alias="with")
    since: Duration = 0
    action: dict[str, object] | None = None
    at: Duration | None = None
    """When to look; by default at the scenario's end"""

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if not (self.event or self.action or self.onu) or (self.event and self.action):
            raise ValueError("a measure names either an event, an action or an onu")
        if self.action and not parse_action(self.action).reads_only:
            raise key_error("action", "must only read, or the run would differ from the student's")
        return self


class Show(Model):
    """Where in the page a step has the student look."""

    view: View | None = None
    onu: Serial | None = None


class Instruction(Model):
    """A step that tells the student what to do."""

    say: Text
    show: Show | None = None


class Question(Model):
    """A step that asks. Without an `answer` it is collected, but not marked."""

    ask: Text
    show: Show | None = None
    choices: Annotated[list[Text], Field(min_length=2, max_length=8)] | None = None
    open: bool = False
    """The student writes freely, for the instructor to read"""
    unit: Annotated[str, Field(max_length=20)] = ""
    answer: Formula | None = None
    """The right choice's letter, or else a formula"""
    within: float = Field(0, ge=0)
    points: Points = 1
    hint: Text | None = None
    """Shown after a wrong answer"""
    because: Text | None = None
    """Shown after the right one"""

    @property
    def letters(self) -> str:
        return ascii_lowercase[: len(self.choices or ())]

    @model_validator(mode="after")
    def _answer_fits(self) -> Self:
        if self.open and (self.choices or self.answer is not None):
            raise key_error("open", "an open question has neither choices nor an answer")
        if self.choices and self.answer is not None and self.answer not in list(self.letters):
            raise key_error("answer", f"must be the letter of a choice, from a to {self.letters[-1]}")
        return self


class DesignCheck(Model):
    """Something that a student's network must fulfil: in its link budget, or in a run."""

    says: Text
    points: Points = 1
    required: bool = False
    """If it fails, no check earns anything"""
    ports: dict[str, object] | None = None
    onus: dict[str, object] | None = None
    count: object = None
    """How many ports or ONUs must match; by default all"""
    expect: dict[str, object] | None = None
    at: Duration | None = None

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if len(self.given("ports", "onus", "expect")) != 1:
            raise ValueError("a check has one of ports, onus and expect")
        if (self.expect is None) != (self.at is None):
            raise ValueError("expect and at go together")
        if self.expect is not None and self.count is not None:
            raise key_error("count", "belongs inside expect")
        return self


class Design(Model):
    """A task whose answer is a network."""

    may_use: list[str]
    """The keys that the student's `ports` and `odns` may hold"""
    checks: Annotated[list[DesignCheck], Field(min_length=1, max_length=MAX_STEPS)]
    model: object = None
    """A network that earns all the points, or the name of its file"""


_Step = Annotated[
    Annotated[Instruction, Tag("instruction")] | Annotated[Question, Tag("question")],
    Discriminator(lambda step: "question" if _has_key(step, "ask") else "instruction"),
]
_MeasureOrFormula = Annotated[
    Annotated[Measure, Tag("measure")] | Annotated[Formula, Tag("formula")],
    Discriminator(lambda value: "measure" if isinstance(value, dict) else "formula"),
]


class Lesson(Model):
    """The `exercise` of a network file."""

    title: Annotated[str, Field(min_length=1, max_length=100)]
    order: int = 0
    """Its place in the page's menu"""
    aim: Text
    hide_diagnoses: bool = False
    student: StudentId | None = None
    """In a handout: whose it is"""
    draw: dict[Name, Draw] = Field({}, max_length=MAX_STEPS)
    measure: dict[Name, _MeasureOrFormula] = Field({}, max_length=MAX_STEPS)
    steps: Annotated[list[_Step], Field(min_length=1, max_length=MAX_STEPS)]
    design: Design | None = None

    @property
    def questions(self) -> dict[int, Question]:
        """The questions, by their numbers from 1."""
        return dict(enumerate((step for step in self.steps if isinstance(step, Question)), 1))
