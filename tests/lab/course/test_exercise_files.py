"""An instructor's file: what is drawn, what is refused, and which answers count."""

import hmac
from pathlib import Path

import pytest

from ponemu.lab.course.exercise import Exercise
from ponemu.lab.course.key import RightAnswer, answer_key
from ponemu.lab.course.model import Question
from ponemu.protocol.errors import ConfigError

FILE = """\
ports:
  - standard: g-pon
    onus: [{serial: PONE00000001, distance_km: 10}]
scenario:
  - {at: 100ms, expect: {state: O5}}
exercise:
  title: One ONU
  aim: It is $km km away, and costs $$5.
  draw:
    km: {at: "ports[0].onus[0].distance_km", min: 1, max: 19, step: 0.1}
    wait: {at: "scenario[0].at", min: 50, max: 90, unit: ms}
  measure:
    ranged_km: {onu: PONE00000001, take: distance_km}
    twice: 2 * ranged_km
  steps:
    - ask: How far is it there and back?
      answer: twice
      within: 0.1
"""


def variant(text=FILE, student=None, secret=""):
    return Exercise(Path("mine.yaml"), text).variant(student, secret)


def test_a_figure_is_drawn_as_the_manual_says_and_goes_into_the_network():
    number = int.from_bytes(hmac.digest(b"s3", b"ada\0draw km", "sha256"))
    drawn = variant(student="Ada", secret="s3")
    assert drawn.figures["km"] == (10 + number % 181) / 10
    assert answer_key(drawn)[1].value == pytest.approx(2 * drawn.figures["km"], abs=0.25)
    assert drawn.plan.source.data["scenario"][0]["at"] == f"{drawn.figures['wait']}ms"
    assert "exercise" not in drawn.plan.source.data
    assert drawn.figures != variant(student="Ada", secret="other").figures
    assert variant().figures == {"km": 10, "wait": 100}


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("onus[0].distance_km", "onus[1].distance_km", 10, "there is no ports[0].onus[1]"),
        ("max: 19", "max: 0", 10, "must be at least min"),
        ("unit: ms", "unit: us", 11, "must have a number in us"),
        ("$km km", "$kms km", 8, "$kms is unknown here (did you mean km?)"),
        ("$km km", "$twice km", 8, "$twice is unknown here"),
        ("$$5", "$5", 8, "write $$"),
        ("take: distance_km", "take: distance", 13, "there is no distance"),
        ("{onu: PONE00000001, take", "{event: rangd, take", 13, "rangd"),
        ("{onu: PONE00000001, take", "{event: tuned, take", 13, "no such tuned event"),
        ("{onu: PONE00000001, take", "{action: {do: cut, port: 0}, take", 13, "must only read"),
        ("2 * ranged_km", "2 / 0", 14, "cannot be computed"),
        ("answer: twice", "answer: __import__('os')", 17, "cannot be computed"),
        ("answer: twice", "answer: 9 ** 9 ** 9", 17, "cannot be computed"),
        ("answer: twice", "answer: two words", 17, "is not a formula"),
        ("answer: twice", "choices: [near, far]\n      answer: c", 18, "from a to b"),
        ("within: 0.1", "show: {onu: PONE00000002}", 18, "there is no ONU PONE00000002"),
        ("within", "witin", 18, "did you mean within"),
        ("state: O5", "state: O7", 6, "its own scenario fails"),
    ],
)
def test_a_mistake_is_named_with_its_line(old, new, line, cause):
    with pytest.raises(ConfigError) as refusal:
        answer_key(variant(FILE.replace(old, new)))
    assert str(refusal.value).startswith(f"mine.yaml, line {line}:") and cause in str(refusal.value)


@pytest.mark.parametrize(
    ("value", "unit", "right", "wrong"),
    [
        (126762, "bits", ["126762", "126,762", "126 762 bits", "0x1ef2a"], ["126763", "126.762", "", "nan", "true"]),
        (-23.5, "dBm", ["-23.5", "−23,5", "-23.5dbm"], ["23.5", "-23.5 dB", ".inf", "9" * 299, "-23.5 or -22"]),
        (9.8, "µs", ["9.8 us", "9.8 μs", "9,8 µs"], ["98"]),
        ("PONE00000004", "", [" pone00000004 "], ["PONE0000000", "4"]),
    ],
)
def test_an_answer_counts_however_it_is_spelt(value, unit, right, wrong):
    answer = RightAnswer(Question(ask="?", unit=unit), value, "")
    assert [given for given in right + wrong if answer.accepts(given)] == right


def test_a_truth_value_is_answered_with_yes_or_no():
    right = answer_key(variant(FILE.replace("answer: twice", "answer: twice > 15")))[1]
    assert (right.value, right.accepts("Yes"), right.accepts("no")) == ("yes", True, False)
