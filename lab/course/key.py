"""A variant's right answers, and how a student's answer is compared with one."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from ..config.scalars import fold, resolve
from ..scenario.matching import in_words
from .drawing import Figure
from .exercise import Variant, blaming
from .formulas import evaluate, filled, written
from .measuring import measure_all
from .model import Question

_ROUNDING = 1e-9
_SPACES = re.compile(r"\s")
_THOUSANDS = re.compile(r"[^,.]{0,1}\d{1,3}(,\d{3})+(\.\d*)?")


@dataclass(frozen=True, slots=True)
class RightAnswer:
    """The answer to one question, with its explanation."""

    question: Question
    value: Figure
    because: str

    def accepts(self, given: str) -> bool:
        """Compare a number within the question's tolerance, and a word in any letter case and punctuation."""
        if isinstance(self.value, str):
            return fold(given.strip()) == fold(self.value)
        within = self.question.within + _ROUNDING * abs(self.value)
        return any(self.value - within <= number <= self.value + within for number in self._readings(given))

    def _readings(self, given: str) -> Iterator[int | float]:
        """Yield what a text may mean. It may end in the unit, and a comma may mark thousands or the decimals."""
        text = _SPACES.sub("", given).casefold()
        unit = _SPACES.sub("", self.question.unit).casefold()
        text = text.removesuffix(unit).removesuffix(unit.replace("\u03bc", "u"))
        spellings = [text.replace(",", ".")]
        if _THOUSANDS.fullmatch(text):
            spellings.append(text.replace(",", ""))
        for number in map(resolve, spellings):
            if isinstance(number, int | float) and not isinstance(number, bool):
                yield number


def answer_key(variant: Variant) -> dict[int, RightAnswer]:
    """Return the right answers by the questions' numbers. This runs the network. Raise `ConfigError`."""
    figures = measure_all(variant)
    key = {}
    for number, question in variant.lesson.questions.items():
        if question.answer is None:
            continue
        index = next(index for index, step in enumerate(variant.lesson.steps) if step is question)
        with blaming(variant.place / "steps" / index / "answer"):
            value = question.answer if question.choices else evaluate(question.answer, figures)
        if isinstance(value, bool):
            value = in_words(value)
        key[number] = RightAnswer(question, value, filled(question.because or "", figures | {"answer": written(value)}))
    return key
