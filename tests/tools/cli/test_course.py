"""`grade`, `exercise` and `classroom`, as an instructor and a cheating student use them."""

import csv
import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import httpx
import pytest

from ponemu.lab.config.shipped import shipped

MODEL = shipped("answers")["link-budget"]
GUIDE = (Path(__file__).parents[3] / "docs/how-to/teach.md").read_text(encoding="utf-8")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PONEMU_SECRET", raising=False)


@pytest.fixture
def grade(ponemu):
    def run(exercise, *arguments, **files):
        for name, text in files.items():
            Path(name).write_text(text, encoding="utf-8")
        status, out, err = ponemu("grade", str(exercise), *files, *map(str, arguments), "--json")
        assert (status, err) == (0, "")
        return json.loads(out)

    return run


def test_the_model_answer_earns_every_point_and_is_a_network(grade, ponemu):
    [result] = grade("link-budget", MODEL)
    assert (result["file"], result["points"], result["out_of"], result["problem"]) == (str(MODEL), 10, 10, None)
    assert ponemu("budget", str(MODEL), "--check")[0] == 0


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("distance_km: 19}", "distance_km: 19, loss_db: 20}", "line 26: ports[0].onus[2].loss_db: this task does not"),
        ("length_km: 7}", "length_km: 7, Loss-dB-per-km: 0}", "does not allow"),
        ("count: 32,", "count: 32, profile: /etc/hostname,", "does not allow"),
        ("count: 32,", "count: 60000,", "over the limit"),
        ("{kind: connector}", "{kind: connector", "not valid YAML"),
        ("ports:\n", "ports:\n  - {standard: g-pon, onus: []}\n", "port 0 has no ONUs"),
    ],
)
def test_a_design_that_states_its_result_or_is_broken_earns_nothing(grade, old, new, cause):
    [result] = grade("link-budget", cheat=MODEL.read_text().replace(old, new))
    assert (result["points"], result["out_of"]) == (0, 10) and cause in result["problem"]


def test_leaving_out_the_far_homes_or_the_checks_earns_nothing(grade):
    near = MODEL.read_text().replace("distance_km: 19", "distance_km: 18.6")
    own_checks = shipped("exercises")["link-budget"].read_text().replace("verdict: ok", "port: 0")
    results = grade("link-budget", near=near, own_checks=own_checks)
    assert [(result["points"], result["problem"]) for result in results] == [(0, None), (0, None)]
    assert results[0]["marks"][5]["note"] == "found 0, not 2"


def test_a_file_cannot_name_another_even_where_the_key_is_allowed(grade):
    Path("mine.yaml").write_text(
        shipped("exercises")["link-budget"].read_text().replace("may_use: [", "may_use: [profile, ")
    )
    Path("private.yaml").write_text("grades: secret")
    [result] = grade("mine.yaml", spy=MODEL.read_text().replace("count: 32,", "count: 32, profile: private.yaml,"))
    assert "cannot name a file here" in result["problem"] and "grades" not in result["problem"]


def test_an_endless_network_costs_only_its_own_mark(grade):
    exercise = """\
ports: [{standard: g-pon}]
exercise:
  title: A year
  aim: Stay up.
  steps: [{ask: Six?, answer: 6}]
  design: {may_use: [standard, onus, count, supervise_every], checks: [{says: Up, at: 365d, expect: {state: O5}}]}
"""
    Path("year.yaml").write_text(exercise)
    endless = "exercise: {answers: {1: 6}}\nports: [{standard: g-pon, supervise_every: 1ms, onus: [{count: 1}]}]"
    first, second = grade("year.yaml", "--timeout", "200ms", endless=endless, other="exercise: {answers: {1: 6}}")
    assert "did not end within 0.2 s" in first["problem"]
    assert [(result["points"], result["out_of"]) for result in (first, second)] == [(1, 2), (1, 2)]


def test_files_that_are_no_submissions_get_a_reason(grade):
    os.mkfifo("pipe")
    Path("link").symlink_to(MODEL)
    Path("binary").write_bytes(bytes(range(256)))
    texts = {"empty": "", "list": "[1]", "huge": "#" * 2**19, "bomb": "a: &a [*a]", "odd": "exercise: {student: [x]}"}
    results = grade("sleep", "pipe", "link", "binary", "absent", ".", **texts)
    assert len(results) == 10 and all(one["problem"] and (one["points"], one["out_of"]) == (0, 4) for one in results)


def test_an_answer_in_the_wrong_place_is_not_lost_unseen(grade):
    stray, outside = grade("wireshark", stray="exercise: {answers: {1: 3, q2: b}}", outside="answers: {1: 3}")
    assert (stray["points"], stray["problem"]) == (1, "stray: there is no question 'q2'")
    assert outside["problem"] == "outside, line 1: answers: must stand under the key exercise"


def test_csv_tells_which_required_check_cost_all_the_points(ponemu):
    Path("near.yaml").write_text(MODEL.read_text().replace("distance_km: 19", "distance_km: 18.6"))
    [row] = csv.DictReader(ponemu("grade", "link-budget", "near.yaml", "--csv")[1].splitlines())
    assert (row["points"], row["check 5"], row["check 6"]) == ("0", "", "found 0, not 2")


def test_with_a_secret_leaving_out_the_id_does_not_give_the_public_figures(grade, ponemu):
    public = ponemu("exercise", "key", "wireshark")[1]
    assert grade("wireshark", ada=public)[0]["points"] == 4
    [result] = grade("wireshark", "--secret", "s", ada=public)
    assert (result["student"], result["points"]) == ("ada", 2)


def test_students_text_stays_text_in_csv_and_in_the_table(ponemu):
    Path("=a.yaml").write_text('exercise: {student: "=1+1", answers: {1: 3, 5: "@x;-2\\n\\e[2J\\"é"}}', "utf-8")
    Path("copy.yaml").write_bytes(Path("=a.yaml").read_bytes())
    assert ponemu("grade", "wireshark", "=a.yaml", "copy.yaml", "--csv", "-o", "marks.csv")[0] == 0
    with open("marks.csv", encoding="utf-8-sig", newline="") as file:
        row, _ = csv.DictReader(file)
    assert (row["file"], row["student"], row["question 5"]) == ("'=a.yaml", "'=1+1", "'@x;'-2 [2J\"é")
    assert (row["points"], row["question 1"], row["problem"]) == ("1", "1", "another file names this student too")
    assert "\x1b" not in ponemu("grade", "wireshark", "copy.yaml")[1]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("grade ranging a.yaml -o a.yaml", "is the same file as a student's file"),
        ("grade rangin a.yaml", "did you mean ranging"),
        ("grade a.yaml a.yaml", "is no exercise"),
        ("grade ranging a.yaml --json --csv", "choose one"),
        ("exercise key ranging --students twice.txt -o out", "line 3: ADA is repeated"),
        ("exercise key ranging --students twice.txt", "needs --output"),
        ("classroom ranging", "either --students"),
        ("classroom ranging --count 9 --http 127.0.0.1:65530", "do not fit"),
        ("serve demo --student ada", "is for an exercise"),
    ],
)
def test_bad_input(ponemu, arguments, cause):
    Path("a.yaml").write_text("ports: [{standard: g-pon}]")
    Path("twice.txt").write_text("ada\n# ben\nADA\n")
    status, _, err = ponemu(*arguments.split())
    assert status == 2 and cause in err


def test_an_id_never_becomes_a_path(ponemu):
    Path("ids.txt").write_text("../up\n-o\nzoë\n", "utf-8")
    assert ponemu("exercise", "handout", "sleep", "--students", "ids.txt", "-o", "out")[0] == 0
    assert sorted(os.listdir("out")) == ["%2Do.yaml", "%2E.%2Fup.yaml", "zoë.yaml"]


def test_the_guides_commands_and_its_exercise_work(ponemu, grade, monkeypatch):
    monkeypatch.setenv("PONEMU_SECRET", "a phrase")
    Path("students.txt").write_text("ada\nben\n")
    for command in re.findall(r"^ponemu ((?:exercise|grade) .+)", GUIDE, re.MULTILINE):
        assert ponemu(*shlex.split(command))[0] == 0, command
    assert Path("marks.csv").read_text().count(",6,6,") == 2
    assert "is it a handout" in ponemu("grade", "handouts/ada.yaml", "keys/ada.yaml")[2]
    Path("mine.yaml").write_text(re.search(r"```yaml\n(.*?)```", GUIDE, re.DOTALL)[1], "utf-8")
    assert grade("mine.yaml", ada=ponemu("exercise", "key", "mine.yaml", "--student", "ada")[1])[0]["points"] == 1


@pytest.mark.parametrize("count", [2, pytest.param(30, marks=pytest.mark.campaign)])
def test_each_student_of_a_class_has_a_lab_a_token_and_figures(count):
    command = [sys.executable, "-P", "-m", "ponemu.tools.cli.main", "classroom", "ranging", "--count", str(count)]
    options = ["--http", "127.0.0.1:0", "--json", "--secret", "s", "--no-feedback"]
    with subprocess.Popen([*command, *options], stdout=subprocess.PIPE, text=True) as process:
        try:
            labs = json.loads(process.stdout.readline())

            def ask(lab, token, route="course", **body):
                url = f"{lab['url']}/api/v1/teaching/{route}"
                headers = {"authorization": f"Bearer {token}"}
                return httpx.request(
                    "POST" if body else "GET", url, json=body or None, headers=headers, trust_env=False
                )

            lessons = [ask(lab, lab["token"]).json()["lesson"] for lab in labs]
            assert [lesson["student"] for lesson in lessons] == [f"student{n:02d}" for n in range(1, count + 1)]
            assert len({lesson["aim"] for lesson in lessons}) == count
            assert ask(labs[0], labs[1]["token"]).status_code == 401
            assert ask(labs[0], labs[0]["token"], "answer", number=1, answer="c").status_code == 409
        finally:
            process.terminate()
    assert process.returncode == 0
    with pytest.raises(httpx.ConnectError):
        ask(labs[0], "")


def test_no_single_splitter_gives_the_farms_their_margin(grade):
    start = shipped("exercises")["link-budget"].read_text()
    smallest = start.replace(
        "      - {kind: connector}\n      - {kind: splitter, ways: 64", "      - {kind: splitter, ways: 40"
    )
    [result] = grade("link-budget", smallest=smallest)
    assert result["points"] == 5 and "FARM00000001: up.worst_case_margin_db" in result["marks"][8]["note"]
