"""The shipped exercises: their scenarios hold, their keys earn every point, and nothing else does."""

import re
from itertools import permutations
from pathlib import Path

import pytest

from ponemu.lab import Lab
from ponemu.lab.course import papers
from ponemu.lab.course.design import check_design
from ponemu.lab.course.exercise import Exercise, read_exercise, shipped_titles
from ponemu.lab.course.formulas import written
from ponemu.lab.course.glossary import meanings
from ponemu.lab.course.grading import Grader
from ponemu.onu.states import State
from ponemu.protocol.alarms import Alarm

ROOT = Path(__file__).parents[3]
EXERCISES = list(shipped_titles())


def answers(name, student=None):
    return {number: right.value for number, right in Grader(read_exercise(name), "secret").key(student).items()}


@pytest.mark.parametrize("name", EXERCISES)
def test_a_scenario_holds_over_udp_and_has_a_caption_at_each_check(name):
    with Lab(name, link="udp") as lab:
        lab.run(f"{max(step.at for step in lab._session.plan.scenario) // 9_953_280 + 1}ms")
        lab.run("1ms")
        checks = lab.events("expectation")
        assert checks and not lab.failures
    assert {check["t"] for check in checks} == {check["t"] for check in checks if "caption" in check}


@pytest.mark.parametrize("students", [2, pytest.param(30, marks=pytest.mark.campaign)])
@pytest.mark.parametrize("name", EXERCISES)
def test_only_a_students_own_key_earns_every_point(name, students, tmp_path):
    grader = Grader(read_exercise(name), "secret")
    lesson = grader.variant(None).lesson
    ids = [f"s{number:04d}" for number in range(students)]
    (tmp_path / "empty.yaml").touch()
    for student in ids:
        (tmp_path / student).write_text(papers.key_text(grader.variant(student), grader.key(student)))
        grade = grader.grade_file(tmp_path / student)
        assert (grade.student, grade.points) == (student, grade.out_of) and grade.out_of >= 4, grade
        assert grader.grade_file(tmp_path / "empty.yaml", student).points == 0
    for student, other in permutations(ids if lesson.draw else (), 2):
        if lesson.design:
            assert any(check_design(grader.variant(student), (tmp_path / other).read_text(), other).failures)
        else:
            grade = grader.grade_file(tmp_path / other, student)
            assert grade.points < grade.out_of, (student, other)


@pytest.mark.parametrize("name", ["link-budget", "long-reach"])
def test_the_starting_point_of_a_design_earns_nothing(name):
    exercise = read_exercise(name)
    assert Grader(exercise).grade_file(exercise.path).points == 0


def test_the_keys_agree_with_physics_and_the_standards():
    ranging = answers("ranging", "ada")
    assert ranging[3] == pytest.approx(2 * 1.468 / 0.299792458, abs=0.02)  # two ways through glass, in µs for each km
    assert 0 < ranging[5] < 24
    figures = read_exercise("power-levelling").variant("ada", "secret").figures
    levels = answers("power-levelling", "ada")
    assert levels[1] == pytest.approx(2 - figures["far_db"])
    assert levels[4] == pytest.approx(2 - 3 - 10.5 - figures["first_bend_db"])
    assert answers("activation")[7] == 100  # TO2 of G.984.3
    protection = answers("protection", "ada")
    assert protection[2] / 2488.32 / 9.8 == pytest.approx(protection[3], abs=0.02)


def test_the_error_ratio_that_a_question_assumes_is_the_runs():
    with Lab("burst-profiles") as lab:
        lab.run("3.2s")
        assert lab._session.context.onu_at_olt("PONE00000003").error_ratio == pytest.approx(0.00026, abs=0.00001)


@pytest.mark.parametrize("name", EXERCISES)
def test_a_handout_has_the_students_network_and_no_answer(name, tmp_path):
    variant = read_exercise(name).variant("ada", "secret")
    text = papers.handout(variant)
    assert not re.search(r"\b(answer|because|hint|measure|model|draw):", text)
    at_home = Exercise(tmp_path / f"{name}.yaml", text).variant()
    assert (at_home.student, at_home.plan.seed) == ("ada", variant.plan.seed)
    assert at_home.plan.source.data == variant.plan.source.data
    assert "$" not in at_home.lesson.aim and len(at_home.lesson.steps) == len(variant.lesson.steps)
    assert all(written(figure) in text for figure in variant.figures.values())


def test_the_manual_lists_each_exercise_and_whether_it_is_drawn():
    listed = re.findall(r"^\| `(.+?)` \|.* (yes|no) \|$", (ROOT / "docs/tutorial/exercises.md").read_text(), re.M)
    assert listed == [(name, "yes" if read_exercise(name).variant().lesson.draw else "no") for name in EXERCISES]


def test_the_glossary_has_every_state_and_alarm_and_each_acronym_of_the_exercises():
    assert {*Alarm, *(state.value for state in State if state is not State.OFF)} <= meanings().keys()
    texts = []
    for name in EXERCISES:
        lesson = read_exercise(name).variant().lesson
        texts += [lesson.aim, *(str(step.model_dump(exclude={"answer"})) for step in lesson.steps)]
    acronyms = set(re.findall(r"(?<![\w-])([A-Z]{2,}(?:-[A-Z]+\d?)?)s?(?![\w-])", " ".join(texts)))
    assert acronyms - meanings().keys() <= {"FOLDER"}
