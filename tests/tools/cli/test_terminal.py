import re
from pathlib import Path

import pytest

from ponemu.lab import ConfigError, Lab
from ponemu.lab.config.shipped import shipped

STEERING = "a\x1b[2J\x9b\r\u202eb"


@pytest.mark.parametrize(
    "command",
    [
        "run net.yaml",
        "run {}",
        "run --events {}/x",
        "run --link {}",
        "run --{}",
        "run demo {}",
        "budget {}",
        "decode {}",
        "replay {}",
        "schema budget -o {}",
    ],
)
def test_a_users_text_cannot_steer_the_terminal(ponemu, command):
    Path("net.yaml").write_text('ports: [{standard: g-pon, onus: [{count: 1, profile: "a\\e[2J\\x9b"}]}]')
    _, out, err = ponemu(*(word.format(STEERING) for word in command.split()))
    assert "\\x9b" in out + err
    assert (out + err).replace("\n", "").isprintable()


def test_nor_can_an_error_that_python_prints():
    with pytest.raises(ConfigError) as caught:
        Lab({"ports": [{"standard": "g-pon", "onus": [{"count": 1, "profile": STEERING}]}]})
    assert r"a\x1b[2J\x9b\r\u202eb: no such file" in str(caught.value)


@pytest.mark.parametrize("title", ["Zürich\xa0–\u202f10\u2009km", "\U0001f469\u200d\U0001f4bb", "Glas\xadfaser"])
def test_any_space_or_joiner_is_text(ponemu, title):
    budget = shipped("budgets")["roadm-line"].read_text("utf-8")
    Path("b.yaml").write_text(re.sub("title: .*", f"title: >\n  {title}", budget), "utf-8")
    status, out, _ = ponemu("budget", "b.yaml")
    assert (status, out.splitlines()[0]) == (0, title)
