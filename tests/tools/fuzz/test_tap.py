"""What each effect makes of a stream of messages, as its receiver sees it."""

import pytest

from ponemu.lab.session import Session
from ponemu.protocol.link.light import Downstream
from ponemu.tools.fuzz.external.tap import ExternalTap
from ponemu.tools.fuzz.harness import deciding_for
from ponemu.tools.fuzz.steps import Alter
from ponemu.tools.fuzz.tap import Intercept

ONU = "PONE00000001"


@pytest.mark.parametrize(
    ("change", "received"),
    [
        ({"edits": ((0, 8, ord("X")),)}, b"abXd"),
        ({"effect": "drop"}, b"abd"),
        ({"effect": "repeat"}, b"abccd"),
        ({"effect": "reorder"}, b"abdc"),
        ({"effect": "replay", "back": 1}, b"abbcd"),
        ({"effect": "replay", "back": 9}, b"abacd"),
    ],
)
def test_an_intercept_alters_the_next_frame_and_no_other(change, received):
    engine = Session({"ports": [{"standard": "xgs-pon", "onus": [{"serial": ONU}]}]}).engine
    tap = ExternalTap(engine, "down")
    tap.choose_victim(ONU)
    blank = Downstream._make([0] * len(Downstream._fields))

    def send(letters):
        frames = [blank._replace(data=bytes([letter])) for letter in letters]
        return b"".join(passed.data for frame in frames for passed in engine.tap_frame(frame))

    before = send(b"ab")
    tap.intercept = Intercept("frame", "down", None, deciding_for(Alter("frame", "down", None, 1, **change)))
    assert before + send(b"cd") == received
    assert tap.intercept is None
