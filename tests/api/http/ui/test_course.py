"""What the page's routes tell a student, and what they let a browser do to the lab."""

import json

import pytest
from support.served_page import served

from ponemu.api.server.desk import Assignment
from ponemu.lab.course.exercise import read_exercise
from ponemu.lab.course.grading import Grader

TREE = """\
# my street
ports:
  - standard: g-pon  # the old one
    split: 8
    onus: [{serial: PONE00000001, distance_km: 5}]
"""


def refusal(server, route, **body):
    answer = server.client.post(f"teaching/{route}", json=body)
    assert answer.is_client_error
    return answer.json()["detail"]


def test_no_route_gives_an_answer_away_before_it_is_found():
    with served("no-service", assignment=Assignment("ada", "secret")) as server:
        server.run_to_check()
        told = [server.get(f"teaching/{route}") for route in ("course", "network", "text")]
        told.append(server.client.get("replay").text)
        assert not any(word in json.dumps(told) for word in ("never created", "measure", "because", "missing_class"))
        key = Grader(read_exercise("no-service"), "secret").key("ada")
        wrong = server.post("teaching/answer", number=4, answer="35")
        assert not wrong["right"] and str(key[4].value) not in wrong["text"]
        assert server.post("teaching/answer", number=4, answer=str(key[4].value)) == {
            "right": True,
            "text": key[4].because,
        }


@pytest.mark.parametrize(
    ("exercise", "duration", "words"),
    [
        ("no-service", "2s", ["left out", "does not accept", "customer_vlan", "dropped_by"]),
        ("rogue-onu", "1.9996s", ['"rogue"']),
    ],
)
def test_diagnoses_are_hidden_until_they_are_asked_for(exercise, duration, words):
    def seen():
        onus = [f"PONE0000000{number}" for number in range(1, 6)]
        stories = [server.get("teaching/story", onu=onu) for onu in onus]
        traces = [server.get("teaching/mib", onu=onu)["trace"] for onu in onus[1:4]]
        return json.dumps([server.get("teaching/present", port=0), stories, traces])

    with served(exercise) as server:
        server.run("1.2s")
        assert "PONE" not in json.dumps(server.get("teaching/present")["scenario"])
        server.post("reset")
        server.run(duration)
        assert [word for word in words if word in seen()] == []
        server.post("teaching/reveal")
        assert [word for word in words if word in seen()] == words


def test_additions_keep_comments_and_give_the_tree_that_was_asked_for():
    with served("demo") as server:
        text = TREE
        for addition in (
            {"add": "fibre", "at": 0, "km": 2},
            {"add": "splitter", "at": 1, "ways": 4},
            {"add": "fibre", "at": 2, "km": 1.5},
            {"add": "onu", "at": 2, "km": 9, "count": 2},
            {"add": "splitter", "at": 0, "ways": 2},
            {"add": "onu", "at": 1, "km": 3},
        ):
            text = server.post("teaching/extend", text=text, addition=addition)["text"]
        assert "# my street" in text and "# the old one" in text
        preview = server.post("teaching/preview", text=text, onu="OPEN00000002")
        labels = [node.get("label") or node["serial"] for node in preview["ports"][0]["tree"]]
        assert labels == [
            *("splitter 1:2", "2 km G.652", "splitter 1:8", "PONE00000001"),
            *("1.5 km G.652", "splitter 1:4", "OPEN00000002", "OPEN00000003", "OPEN00000004"),
        ]
        assert "OPEN00000002" in preview["budget"]["levels_svg"]
        server.post("teaching/apply", text=text)
        assert len(server.get("onus")) == 4


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (TREE.replace("split", "spilt"), 4, "did you mean split"),
        (TREE.replace("5}", "5, profile: pyproject.toml}"), 5, "cannot name a file"),
        (TREE + "service_plan: pyproject.toml", 6, "cannot name a file"),
        (TREE + "scenario: [{at: 1s, do: add_onu, settings: {profile: pyproject.toml}}]", 6, "cannot name a file"),
        (TREE.replace("5}", "5, count: 2000}"), 3, "over the limit of 1,024"),
    ],
)
def test_a_faulty_text_is_refused_at_its_line_and_the_lab_stays(text, line, cause):
    with served("demo") as server:
        [error] = server.post("teaching/preview", text=text)["errors"]
        assert error["line"] == line and cause in error["text"]
        assert cause in refusal(server, "apply", text=text)
        assert len(server.get("onus")) == 6


def test_a_lab_with_management_software_keeps_its_network():
    with served("demo", omci_udp=("127.0.0.1", 0)) as server:
        assert server.get("teaching/course")["menu"] == []
        assert "other listeners" in refusal(server, "open", what="exercise", name="ranging")
        assert "other listeners" in refusal(server, "apply", text=TREE)


def test_only_a_shipped_exercise_can_be_opened_by_name():
    with served("demo") as server:
        assert "unknown" in refusal(server, "open", what="exercise", name="../networks/demo")
        server.post("teaching/open", what="exercise", name="sleep")
        assert [port["standard"] for port in server.get("ports")] == ["xg-pon"] * 3
        server.post("teaching/open", what="first")
        assert server.get("teaching/course")["lesson"] is None


def test_the_vlan_that_a_question_asks_for_stands_in_the_rules():
    vlan = read_exercise("no-service").variant("ada", "secret").figures["vlan"]
    with served("no-service", assignment=Assignment("ada", "secret")) as server:
        server.run_to_check()
        [tagging] = [
            one for one in server.get("teaching/mib", onu="PONE00000004")["entities"] if one["class_id"] == 171
        ]
        assert f"VID {vlan}" in json.dumps(tagging["rules"])
