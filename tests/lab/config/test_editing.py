"""Additions to the text of a network file."""

import pytest

from ponemu.lab.config.document import parse
from ponemu.lab.config.editing import Addition, with_addition
from ponemu.lab.config.planner import plan_document


def plan_of(text):
    return plan_document(parse(text, "net.yaml"), "net")


@pytest.mark.parametrize(("count", "ways"), [(1, 32), (32, 32), (33, 64), (64, 64)])
def test_a_port_without_a_tree_gets_a_splitter_with_room_for_its_onus(count, ways):
    text = f"ports: [{{standard: g-pon, onus: [{{count: {count}}}]}}]"
    longer = with_addition(text, plan_of(text), Addition(add="fibre", at=0, km=0.5))
    assert f"ways: {ways}," in longer and len(plan_of(longer).onus) == count
