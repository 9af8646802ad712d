"""Writes the files that pass between instructor and student: a handout, a submission, and the key."""

from collections.abc import Mapping
from textwrap import wrap

from ...protocol.errors import ConfigError
from ..config.reading import read_document
from ..config.scalars import as_written, fold
from ..config.shipped import locate
from ..config.writing import yaml_text
from ..formats import FORMAT_VERSION
from .design import STUDENTS_KEYS
from .exercise import Variant, blaming
from .formulas import filled, written
from .key import RightAnswer
from .paths import value_at

_INSTRUCTORS_KEYS = ("draw", "measure", "answer", "within", "hint", "because", "model", "student")
_PATTERN_KEYS = ("ports", "onus", "expect", "count")
_COMMENT_WIDTH = 110


def handout(variant: Variant) -> str:
    """Return the exercise with the student's figures in it, and without anything that tells an answer."""
    assert variant.plan.source
    lesson = _for_student(value_at(variant.place.document.data, "exercise"), variant)
    assert isinstance(lesson, dict)
    whose = {"student": variant.student} if variant.student else {}
    return yaml_text({**variant.plan.source.data, "exercise": whose | lesson})


def _for_student(value: object, variant: Variant) -> object:
    if isinstance(value, Mapping):
        return {
            key: item if fold(str(key)) in _PATTERN_KEYS else _for_student(item, variant)
            for key, item in value.items()
            if fold(str(key)) not in _INSTRUCTORS_KEYS
        }
    if isinstance(value, list):
        return [_for_student(item, variant) for item in value]
    return filled(value, variant.figures).replace("$", "$$") if isinstance(value, str) else value


def submission_text(
    student: str | None, answers: Mapping[int, str], network: object = None, comments: Mapping[int, str] | None = None
) -> str:
    """Return a file for `ponemu grade`. With a network in it, it is a network file too."""
    lines = [f"version: {FORMAT_VERSION}\n"]
    if student or answers:
        lines.append("exercise:\n")
    if student:
        lines.append(f"  student: {_scalar(student)}\n")
    if answers:
        lines.append("  answers:\n")
    for number, answer in sorted(answers.items()):
        lines += (
            f"    # {line}\n" for line in wrap(" ".join((comments or {}).get(number, "").split()), _COMMENT_WIDTH)
        )
        lines.append(f"    {number}: {_scalar(answer)}\n")
    if isinstance(network, Mapping) and (kept := students_part(network)):
        lines.append(yaml_text(kept))
    return "".join(lines)


def students_part(network: Mapping[object, object]) -> dict[object, object]:
    return {key: value for key, value in network.items() if fold(str(key)) in STUDENTS_KEYS}


def _scalar(text: str) -> str:
    return yaml_text([text], one_line=True).strip()[1:-1]


def key_text(variant: Variant, key: Mapping[int, RightAnswer]) -> str:
    """Return a submission that earns every point, with each question and its explanation as a comment."""
    answers = {number: written(right.value) for number, right in key.items()}
    comments = {number: f"{filled(one.question.ask, variant.figures)} {one.because}" for number, one in key.items()}
    return submission_text(variant.student, answers, _model_network(variant), comments)


def _model_network(variant: Variant) -> object:
    design = variant.lesson.design
    if design is None or design.model is None or isinstance(design.model, Mapping):
        return design and design.model
    with blaming(variant.place / "design" / "model"):
        name = as_written(design.model)
        if not isinstance(name, str):
            raise ConfigError("must be a network, or the name of its file")
        return read_document(locate(name, "answers", variant.place.document.folder)).data
